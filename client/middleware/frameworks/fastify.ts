import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Tracer } from '../../tracer';
import {
  requestTracer,
  type ServerSpan,
  type ServerTracingOptions,
  serverSpanOf,
} from '../http/server-span';

type Done = () => void;

interface FastifyRequest {
  readonly raw: IncomingMessage;
  readonly routeOptions?: { readonly url?: string };
}

interface FastifyApp {
  addHook(
    name: 'onRequest',
    hook: (request: FastifyRequest, reply: { raw: ServerResponse }, done: Done) => void,
  ): unknown;
  addHook(name: 'onError', hook: typeof onError): unknown;
}

/** A plugin that traces each request. Give it to `app.register` before any other. */
export function fastifyTracing(
  tracer: Tracer,
  options?: ServerTracingOptions,
): (app: object, options: unknown, done: Done) => void {
  const traceRequest = requestTracer(tracer, options);
  function traceFastify(app: object, _options: unknown, registered: Done): void {
    (app as FastifyApp).addHook('onRequest', (request, reply, done) => {
      const server = traceRequest(request.raw, reply.raw);
      if (!server) return done();
      name(server, request);
      tracer.scopeManager.run(server.frame, done);
    });
    (app as FastifyApp).addHook('onError', onError);
    registered();
  }
  // As `fastify-plugin` does: the hooks then apply to the whole app, and not to this plugin alone.
  return Object.assign(traceFastify, { [Symbol.for('skip-override')]: true });
}

/** Names the spans that `node:http` tracing starts for Fastify apps made from now on. */
export function watchFastifyApps(): () => void {
  const onApp = (message: unknown): void => {
    try {
      const app = (message as { fastify: FastifyApp }).fastify;
      app.addHook('onRequest', (request, _reply, done) => {
        const server = serverSpanOf(request.raw);
        if (server) name(server, request);
        done();
      });
      app.addHook('onError', onError);
    } catch {} // it would be an uncaught exception; the spans are named by method instead
  };
  subscribe('fastify.initialization', onApp);
  return () => void unsubscribe('fastify.initialization', onApp);
}

function name(server: ServerSpan, request: FastifyRequest): void {
  server.component = 'fastify';
  // Fastify builds `routeOptions` again on every access.
  if (server.span.isRecording()) server.setRoute(request.routeOptions?.url);
  else server.findRoute = () => request.routeOptions?.url;
}

function onError(request: FastifyRequest, _reply: unknown, error: unknown, done: Done): void {
  serverSpanOf(request.raw)?.fail(error);
  done();
}
