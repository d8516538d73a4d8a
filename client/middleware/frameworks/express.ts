import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Tracer } from '../../tracer';
import { requestTracer, type ServerTracingOptions, serverSpanOf } from '../http/server-span';
import { watchExpressRoutes } from './express-routes';

type Next = (error?: unknown) => void;

/** Middleware that traces each request. Give it to `app.use` before any other. */
export function expressTracing(
  tracer: Tracer,
  options?: ServerTracingOptions,
): (request: IncomingMessage, response: ServerResponse, next: Next) => void {
  const traceRequest = requestTracer(tracer, options);
  return function traceExpress(request, response, next) {
    const server = traceRequest(request, response);
    if (!server) return next();
    server.component = 'express';
    watchExpressRoutes(request, server);
    tracer.scopeManager.run(server.frame, next);
  };
}

/**
 * Middleware that records an error on the request's span and passes it on. Express shows errors only
 * to what comes later, so give it to `app.use` after the routes and before the error handlers.
 */
export function expressErrorTracing(): (
  error: unknown,
  request: IncomingMessage,
  response: ServerResponse,
  next: Next,
) => void {
  return function traceExpressError(error, request, _response, next) {
    serverSpanOf(request)?.fail(error);
    next(error);
  };
}
