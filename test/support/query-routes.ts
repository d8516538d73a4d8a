import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { onTestFinished } from 'vitest';
import { errorHandler } from '../../query-ui/http/exchange';
import { queryRoutes } from '../../query-ui/http/query-routes';
import { type StreamLimits, streamRoutes } from '../../query-ui/http/stream-routes';
import { QueryService, type QueryServiceOptions } from '../../query-ui/service/query-service';
import { createApp } from '../../service/http/app';
import { RateLimitedLog } from '../../service/log';
import type { TraceReader } from '../../store/store';
import { testContext } from './parts';

interface Limits extends Pick<QueryServiceOptions, 'searchBudgetMs' | 'tailLimits'> {
  readonly timeoutMs?: number;
  readonly streamLimits?: Partial<StreamLimits>;
}

/** Serves Spanline's own routes until the test ends, with limits that no setting offers. */
export async function serveQueries(reader: TraceReader, limits: Limits = {}): Promise<string> {
  const { timeoutMs = 60_000, streamLimits, ...options } = limits;
  const service = new QueryService({
    reader,
    settings: () => ({
      timeoutMs,
      maxSpans: 100,
      maxBytes: 2 ** 28,
      maxNames: 100,
      maxClockSkewUs: 0,
      links: [],
    }),
    readFile: async () => 'this server reads no files',
    statusSources: [],
    ...options,
  });
  const server = createApp()
    .use(queryRoutes(service), streamRoutes(service, streamLimits))
    .use(errorHandler(new RateLimitedLog(testContext().log)))
    .listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}
