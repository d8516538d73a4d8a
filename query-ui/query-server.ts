import { join } from 'node:path';
import express, { type Router } from 'express';
import helmet from 'helmet';
import type { Closable, ServiceContext } from '../service/context';
import { createApp } from '../service/http-app';
import { listenHttp } from '../service/listen';
import { SparingLog } from '../service/log';
import { PORTS } from '../service/ports';
import type { TraceReader } from '../store/store';
import { jaegerRoutes } from './api/jaeger-routes';
import { questionRoutes } from './api/question-routes';
import { type QuerySettings, sourcesOf } from './api/trace-source';
import { v3Routes } from './api/v3/routes';

const WEB_FOLDER = join(__dirname, '..', 'web');

export function startQueryServer(
  context: ServiceContext,
  reader: TraceReader,
  settings: QuerySettings,
  ownRoutes: Router,
): Promise<Closable> {
  const app = createApp();
  app.use(
    helmet({
      contentSecurityPolicy: {
        useDefaults: false,
        directives: {
          defaultSrc: ["'self'"],
          imgSrc: ["'self'", 'data:'],
          objectSrc: ["'none'"],
          baseUri: ["'self'"],
          formAction: ["'self'"],
          frameAncestors: ["'self'"],
        },
      },
      strictTransportSecurity: false, // it would bind every other port of the same host name too
    }),
  );
  app.use(ownRoutes);
  const sourceFor = sourcesOf(reader, settings);
  const log = new SparingLog(context.log);
  app.use('/api/v3', v3Routes(sourceFor, log));
  app.use('/api', questionRoutes(sourceFor, log));
  app.use('/api', jaegerRoutes(reader, sourceFor, log));
  app.use(webApp());
  return listenHttp(context, PORTS.query, app);
}

/** Every other path is the web app's, so that a link to a trace can be opened directly. */
function webApp(): Router {
  const assets = express.static(join(WEB_FOLDER, 'assets'), { immutable: true, maxAge: '1y' });
  return express
    .Router()
    .use('/assets', assets, (_request, response) => {
      response.sendStatus(404);
    })
    .get(/.*/, (_request, response) => {
      response.set('Cache-Control', 'no-cache').sendFile('index.html', { root: WEB_FOLDER });
    });
}
