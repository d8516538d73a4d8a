import express, { type Router } from 'express';
import type { Closable, ServiceContext } from '../service/context';
import { createApp } from '../service/http-app';
import { listenHttp } from '../service/listen';
import { SparingLog } from '../service/log';
import { PORTS } from '../service/ports';
import type { TraceReader } from '../store/store';
import { fileRoute, type ReadTraceFile } from './api/file/route';
import { jaegerRoutes } from './api/jaeger-routes';
import { linksRoute } from './api/links/route';
import type { LinkTemplate } from './api/links/template';
import { questionRoutes } from './api/question-routes';
import { type QuerySettings, sourcesOf } from './api/trace-source';
import { v3Routes } from './api/v3/routes';
import { securityHeaders, webApp } from './web-app';

export interface QueryServerSettings extends QuerySettings {
  /** Everything is served under this path too, for a proxy that leaves it on. */
  readonly basePath?: string;
  readonly links?: readonly LinkTemplate[];
}

export function startQueryServer(
  context: ServiceContext,
  reader: TraceReader,
  settings: QueryServerSettings,
  ownRoutes: Router,
  readFile: ReadTraceFile,
): Promise<Closable> {
  const sourceFor = sourcesOf(reader, settings);
  const log = new SparingLog(context.log);
  const routes = express
    .Router()
    .use(ownRoutes)
    .use('/api/v3', v3Routes(sourceFor, log))
    .use('/api', linksRoute(settings.links))
    .use('/api', questionRoutes(sourceFor, log))
    .use('/api', fileRoute(readFile, settings, log))
    .use('/api', jaegerRoutes(reader, sourceFor, log))
    .use(webApp());

  const app = createApp().use(securityHeaders());
  if (settings.basePath) app.use(settings.basePath, routes);
  return listenHttp(context, PORTS.query, app.use(routes));
}
