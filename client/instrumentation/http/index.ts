import { instrumentHttpClient } from '../../middleware/http/client';
import { instrumentFetch } from '../../middleware/http/fetch';
import type { Library } from '../library';
import { http2 } from './http2';
import { traceHttp1Servers } from './server';
import { undici } from './undici';

const http: Library = {
  name: 'http',
  openTelemetry: ['http'],
  start(hooks) {
    traceHttp1Servers(hooks);
    hooks.whileOn(() => instrumentHttpClient(hooks.tracer));
  },
};

const fetch: Library = {
  name: 'fetch',
  openTelemetry: ['undici'],
  start: (hooks) => hooks.whileOn(() => instrumentFetch(hooks.tracer)),
};

export const HTTP: readonly Library[] = [http, fetch, http2, undici];
