import type { RequestOptions } from 'node:https';
import express, { type Router } from 'express';
import type { ProcessStatus, StatusAnswer, Unreachable } from '../../../analysis/query-api/status';
import { requestWhole } from '../../../service/http/request-whole';
import { statusOf } from './process-status';
import { parseSamples } from './samples';

const TIMEOUT_MS = 3000;
const MAX_METRICS_BYTES = 1024 * 1024;

export interface MetricsSource {
  readonly name: string;
  /** In Prometheus's text format. */
  read(): Promise<string>;
}

export function statusRoute(sources: readonly MetricsSource[]): Router {
  // Callers that come at once share one round of questions.
  let reading: Promise<StatusAnswer['processes']> | undefined;
  return express.Router().get('/api/status', async (_request, response) => {
    reading ??= Promise.all(sources.map(readStatus)).finally(() => {
      reading = undefined;
    });
    response.set('Cache-Control', 'no-store').json({ processes: await reading });
  });
}

export function metricsAt(base: URL, options: () => RequestOptions): MetricsSource {
  const url = new URL(base);
  url.pathname = base.pathname.replace(/(\/metrics)?\/*$/, '/metrics');
  return {
    name: base.host,
    async read() {
      const signal = AbortSignal.timeout(TIMEOUT_MS);
      const { status, body } = await requestWhole(url, {
        ...options(),
        signal,
        maxBytes: MAX_METRICS_BYTES,
      });
      if (status === 401 || (status === 403 && url.password)) {
        throw new Error('it needs a token with the scope "read", as the password in its URL');
      }
      if (status !== 200) throw new Error(`its /metrics answered HTTP ${status}`);
      return body.toString();
    },
  };
}

async function readStatus({ name, read }: MetricsSource): Promise<ProcessStatus | Unreachable> {
  try {
    return statusOf(name, parseSamples(await read()));
  } catch (error) {
    const { message, code = 'it failed' } = error as NodeJS.ErrnoException;
    return { name, problem: code === 'ABORT_ERR' ? 'it did not answer in time' : message || code };
  }
}
