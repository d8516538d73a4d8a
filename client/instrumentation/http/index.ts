import { instrumentHttpClient } from '../../middleware/http/client';
import { instrumentFetch } from '../../middleware/http/fetch';
import { instrumentHttpServer } from '../../middleware/http/server';
import type { Library } from '../library';
import { undici } from './undici';

const http: Library = {
  name: 'http',
  openTelemetry: ['http'],
  start(hooks) {
    hooks.whileOn(() => instrumentHttpServer(hooks.tracer));
    hooks.whileOn(() => instrumentHttpClient(hooks.tracer));
  },
};

const fetch: Library = {
  name: 'fetch',
  openTelemetry: ['undici'],
  start: (hooks) => hooks.whileOn(() => instrumentFetch(hooks.tracer)),
};

export const NODE_HTTP: readonly Library[] = [http, fetch, undici];
