import express from 'express';
import type { LinkTemplate } from '../analysis/query-api/link-template';
import { callerOf, keepOutOtherSites, requireTokens } from '../service/access/http-guards';
import type { Closable, ServiceContext } from '../service/context';
import { createApp, statusRoutes } from '../service/http/app';
import type { Relay } from '../service/http/relay';
import { listenHttp } from '../service/listen';
import { RateLimitedLog } from '../service/log';
import type { Port } from '../service/ports';
import type { TraceReader } from '../store/store';
import { fileRoute, type ReadTraceFile } from './api/file/route';
import { jaegerRoutes, noSuchRoute } from './api/jaeger-routes';
import { linksRoute } from './api/links/route';
import { questionRoutes } from './api/question-routes';
import { type MetricsSource, statusRoute } from './api/status/route';
import { type QuerySettings, sourcesOf } from './api/trace-source';
import { v3Routes } from './api/v3/routes';
import { QUERY_AUTH_POLICY } from './auth-policy';
import { mcpRoute } from './mcp/route';
import type { McpParts } from './mcp/tool-calls';
import { collectorStatusRoutes, isForCollector, passingToCollector } from './shared-port';
import { SIGN_IN_STYLE } from './sign-in/page';
import { signInRoutes } from './sign-in/routes';
import { securityHeaders, webApp } from './web-app';

export interface QueryServerSettings extends QuerySettings {
  /** Everything is served under this path too, for a proxy that leaves it on. */
  readonly basePath?: string;
  readonly links: readonly LinkTemplate[];
}

export interface QueryServerParts {
  readonly port: Port;
  readonly reader: TraceReader;
  /** Those in force: some may change while it runs. */
  settings(): QueryServerSettings;
  readonly readFile: ReadTraceFile;
  readonly statusSources: readonly MetricsSource[];
  /** The way to the collector, if this process has one. */
  readonly collector?: Relay;
  readonly mcp: McpParts;
}

export function startQueryServer(
  context: ServiceContext,
  { port, reader, settings, readFile, statusSources, collector, mcp }: QueryServerParts,
): Promise<Closable> {
  const sourceFor = sourcesOf(reader, settings);
  const log = new RateLimitedLog(context.log);
  const takesSpans = collector && isForCollector;
  const routes = express.Router();
  routes.use(keepOutOtherSites(context, QUERY_AUTH_POLICY, { hasTokens: true, takesSpans }));
  if (collector) routes.use(passingToCollector(context, collector));
  routes
    .use(securityHeaders(SIGN_IN_STYLE))
    .use(signInRoutes(context.access))
    .use(requireTokens(context, QUERY_AUTH_POLICY))
    .get('/api/caller', (_request, response) => {
      const { name, scopes } = callerOf(response);
      response
        .set('Cache-Control', 'no-store')
        .json({ name, scopes, isOpen: context.access.isOpen });
    })
    // The most asked come first: each router that is passed costs a turn of the event loop.
    .use('/api', jaegerRoutes(reader, sourceFor, log))
    .use(collector ? collectorStatusRoutes(collector) : statusRoutes(context))
    .use(statusRoute(statusSources))
    .use(mcpRoute(context, sourceFor, mcp))
    .use('/api/v3', v3Routes(sourceFor, log))
    .use('/api', questionRoutes(sourceFor, log))
    .use(
      '/api',
      linksRoute(() => settings().links),
    )
    .use('/api', fileRoute(readFile, settings, log))
    .use('/api', noSuchRoute(log))
    .use(webApp())
    .use((_request, response) => void response.sendStatus(404));

  const app = createApp();
  const { basePath } = settings();
  if (basePath) app.use(basePath, routes);
  return listenHttp(context, port, app.use(routes));
}
