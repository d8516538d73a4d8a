import type { RequestOptions } from 'node:https';
import type { Registry } from 'prom-client';
import { sendRequest } from '../../service/http/request';

const MAX_METRICS_BYTES = 1024 * 1024;

export interface MetricSample {
  readonly name: string;
  readonly labels: Readonly<Record<string, string>>;
  readonly value: number;
}

/** One process on the Status page. */
export interface MetricSource {
  readonly name: string;
  read(signal: AbortSignal): Promise<MetricSample[]>;
}

/** The current values of a registry. They are plain data, which can be sent between threads. */
export type MetricValues = Awaited<ReturnType<Registry['getMetricsAsJSON']>>;

export function localMetrics(read: (signal: AbortSignal) => Promise<MetricValues>): MetricSource {
  return {
    name: 'This server',
    read: async (signal) =>
      (await read(signal)).flatMap(({ name, values }) =>
        values.map(({ labels, value }) => ({ name, labels, value }) as MetricSample),
      ),
  };
}

/** Another process, whose `/metrics` is scraped. */
export function remoteMetrics(base: URL, options: () => RequestOptions): MetricSource {
  const url = new URL(base);
  url.pathname = base.pathname.replace(/(\/metrics)?\/*$/, '/metrics');
  return {
    name: base.host,
    async read(signal) {
      const request = { ...options(), signal, maxBytes: MAX_METRICS_BYTES };
      const { status, body } = await sendRequest(url, request);
      if (status === 401 || (status === 403 && url.password)) {
        throw new Error('it needs a token with the scope "read", as the password in its URL');
      }
      if (status !== 200) throw new Error(`its /metrics answered HTTP ${status}`);
      return parseSamples(body.toString());
    },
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
