import type { RequestOptions } from 'node:https';
import { type Failure, MAX_FAILURE_TEXT } from '../../service/failures/latest-failures';
import { type ProcessReport, REPORT_TYPE } from '../../service/failures/process-report';
import { sendRequest } from '../../service/http/request';

const MAX_METRICS_BYTES = 1024 * 1024;
const MAX_FAILURES = 500;

export interface MetricSample {
  readonly name: string;
  readonly labels: Readonly<Record<string, string>>;
  readonly value: number;
}

export interface Reading {
  readonly samples: readonly MetricSample[];
  /** Undefined for a process of a release that reports only its metrics. */
  readonly failures?: readonly Failure[];
}

/** One process on the Status page. */
export interface MetricSource {
  readonly name: string;
  read(signal: AbortSignal): Promise<Reading>;
}

export function localMetrics(read: (signal: AbortSignal) => Promise<ProcessReport>): MetricSource {
  return {
    name: 'This server',
    async read(signal) {
      const { metrics, failures } = await read(signal);
      return { samples: parseSamples(metrics), failures };
    },
  };
}

/** Another process, whose `/metrics` is scraped. */
export function remoteMetrics(base: URL, options: () => RequestOptions): MetricSource {
  const url = new URL(base);
  url.pathname = base.pathname.replace(/(\/metrics)?\/*$/, '/metrics');
  return {
    name: base.host,
    async read(signal) {
      const request = {
        ...options(),
        signal,
        headers: { Accept: REPORT_TYPE },
        maxBytes: MAX_METRICS_BYTES,
      };
      const { status, headers, body } = await sendRequest(url, request);
      if (status === 401 || (status === 403 && url.password)) {
        throw new Error('it needs a token with the scope "read", as the password in its URL');
      }
      if (status !== 200) throw new Error(`its /metrics answered HTTP ${status}`);
      const isReport = headers['content-type']?.startsWith(REPORT_TYPE);
      return isReport ? parseReport(body.toString()) : { samples: parseSamples(body.toString()) };
    },
  };
}

/** Another process wrote it, so each field is checked and bounded. */
export function parseReport(json: string): Reading {
  const { metrics, failures } = JSON.parse(json);
  const text = (value: unknown): string | undefined =>
    typeof value === 'string' ? value.slice(0, MAX_FAILURE_TEXT) : undefined;
  return {
    samples: parseSamples(String(metrics)),
    failures: (Array.isArray(failures) ? failures : [])
      .slice(0, MAX_FAILURES)
      .filter((failure) => Number.isFinite(failure?.atUs))
      .map(({ stage, cause, protocol, atUs, reason, sender, userAgent }) => ({
        stage: text(stage) ?? '',
        cause: text(cause) ?? '',
        protocol: text(protocol),
        atUs,
        reason: text(reason) ?? '',
        sender: text(sender),
        userAgent: text(userAgent),
      })),
  };
}

/** Parses a Spanline process's `/metrics`, whose labels are plain words. It skips other lines. */
export function parseSamples(text: string): MetricSample[] {
  return text.split('\n').flatMap((line) => {
    const [, name, labels = '', value] = /^(\w+)(?:\{([^}]{0,500})\})? (\S+)/.exec(line) ?? [];
    if (!Number.isFinite(Number(value))) return [];
    const pairs = [...labels.matchAll(/(\w+)="([^"]*)"/g)].map(([, key, word]) => [key, word]);
    return [{ name, labels: Object.fromEntries(pairs), value: Number(value) }];
  });
}
