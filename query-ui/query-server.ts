import express, { type RequestHandler, type Router } from 'express';
import { Denial } from '../service/access/access';
import {
  attemptOf,
  blockCrossSiteRequests,
  callerOf,
  PLAIN_REFUSALS,
  pathOf,
  refuse,
  requireTokens,
} from '../service/access/http-guards';
import type { ServiceContext } from '../service/context';
import {
  describeRequest,
  isExport,
  senderOf,
  watchStrayExports,
} from '../service/failures/span-requests';
import { createApp, SPAN_METRICS_PATH, statusRoutes } from '../service/http/app';
import { type Relay, relayTo } from '../service/http/relay';
import { listenHttp } from '../service/listen';
import { RateLimitedLog } from '../service/log';
import { PORTS, type Port } from '../service/ports';
import type { Closable } from '../service/shutdown';
import { QUERY_AUTH_POLICY } from './http/auth-policy';
import { errorHandler, noSuchRoute } from './http/exchange';
import { jaegerRoutes } from './http/jaeger-routes';
import { jaegerV3Routes } from './http/jaeger-v3-routes';
import { queryRoutes } from './http/query-routes';
import { SIGN_IN_STYLE, signInRoutes } from './http/sign-in';
import { streamRoutes } from './http/stream-routes';
import { securityHeaders, webApp } from './http/web-app';
import type { McpOptions } from './mcp/http-handler';
import type { QueryService } from './service/query-service';

export interface QueryServerOptions {
  readonly port: Port;
  /** Everything is served under this path too, for a proxy that does not strip it. */
  readonly basePath?: string;
  /** The relay to the collector, if this process has one. */
  readonly collector?: Relay;
  readonly mcp: McpOptions;
}

/** Serves the query service over HTTP and MCP, and the web app, on one port. */
export function startQueryServer(
  context: ServiceContext,
  service: QueryService,
  { port, basePath, collector, mcp }: QueryServerOptions,
): Promise<Closable> {
  const log = new RateLimitedLog(context.log);
  const takesSpans = collector && isForCollector;
  const routes = express.Router();
  routes.use(blockCrossSiteRequests(context, QUERY_AUTH_POLICY, { hasTokens: true, takesSpans }));
  if (collector) routes.use(relayToCollector(context, collector));
  const advice = collector
    ? `This port takes spans by POST to ${SPAN_PATHS.join(' or ')}.`
    : 'This server only reads traces. Send spans to a collector.';
  routes
    .use(watchStrayExports(context.onRejection, PORTS.query.protocol, advice))
    .use(securityHeaders(SIGN_IN_STYLE))
    .use(signInRoutes(context.access))
    .use(requireTokens(context, QUERY_AUTH_POLICY))
    .get('/api/caller', (_request, response) => {
      const { name, scopes } = callerOf(response);
      response
        .set('Cache-Control', 'no-store')
        .json({ name, scopes, isOpen: context.access.isOpen });
    })
    // The busiest come first: each router that a request passes costs a turn of the event loop.
    .use('/api', jaegerRoutes(service))
    .use('/api', queryRoutes(service))
    .use('/api/v3', jaegerV3Routes(service, log))
    .use('/api', streamRoutes(service), noSuchRoute, errorHandler(log))
    .use(
      collector
        ? express.Router().get(['/health', '/metrics', SPAN_METRICS_PATH], relayTo(collector))
        : statusRoutes(context),
    )
    .use(mcpRoute(context, service, mcp))
    .use(webApp())
    .use((_request, response) => void response.sendStatus(404));

  const app = createApp();
  if (basePath) app.use(basePath, routes);
  return listenHttp(context, port, app.use(routes));
}

function mcpRoute(context: ServiceContext, service: QueryService, options: McpOptions): Router {
  let handle: RequestHandler | undefined;
  return express
    .Router()
    .post('/mcp', (request, response, next) => {
      // Loaded at the first request: the SDK is large, and most servers never get one.
      const { mcpHandler } = require('./mcp/http-handler') as typeof import('./mcp/http-handler');
      handle ??= mcpHandler(context, service, options);
      return handle(request, response, next);
    })
    .all('/mcp', (_request, response) => {
      // A client takes this status to mean that there is no stream to listen to, and no session.
      response.status(405).set('Allow', 'POST').type('text');
      response.end('This is an MCP endpoint. Give its address to a coding agent.\n');
    });
}

const SPAN_PATHS = ['/v1/traces', '/api/traces', '/api/v2/spans', '/api/v1/spans'];
const POSTED_PATHS = [...SPAN_PATHS, '/v1/logs'];
const STRATEGY_PATHS = /^(\/api)?\/(sampling|baggagerestrictions)$/;

/** Whether a request to the UI's port is meant for the collector. `GET /api/traces` is a search. */
function isForCollector(method: string, path: string): boolean {
  const isPosting = method === 'POST' || method === 'OPTIONS';
  return (isPosting && POSTED_PATHS.includes(path)) || STRATEGY_PATHS.test(path);
}

/** Mounted before the token check. The collector has its own, so that one rate limit holds for all its ports. */
function relayToCollector(context: ServiceContext, collector: Relay): RequestHandler {
  const relay = relayTo(collector);
  return (request, response, next) => {
    if (!isForCollector(request.method, pathOf(request))) return next();
    if (!context.tls.listening.current.ca) return relay(request, response, next);
    const reason = "Senders need a certificate, which only the collector's own ports ask for.";
    const denial = new Denial('certificate', reason);
    const denied = context.access.deny(attemptOf(request, 'ingest'), denial);
    if (isExport(request)) {
      context.onRejection({
        protocol: PORTS.query.protocol,
        cause: denial.cause,
        reason: `${describeRequest(request)}. ${reason}`,
        sender: senderOf(request),
      });
    }
    return refuse(PLAIN_REFUSALS, response, denied);
  };
}
