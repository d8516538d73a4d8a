import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Tracer } from '../../tracer';
import { requestTracer, type ServerSpan, type ServerTracingOptions } from '../http/server-span';

export interface KoaContext {
  readonly req: IncomingMessage;
  readonly res: ServerResponse;
}

/** What @koa/router adds. */
interface RoutedContext extends KoaContext {
  readonly _matchedRoute?: unknown;
  readonly matched?: readonly { readonly path: unknown; readonly methods: readonly string[] }[];
}

/** Middleware that traces each request. Give it to `app.use` before any other. */
export function koaTracing(
  tracer: Tracer,
  options?: ServerTracingOptions,
): (context: KoaContext, next: () => Promise<unknown>) => Promise<void> {
  const traceRequest = requestTracer(tracer, options);
  return async function traceKoa(context: RoutedContext, next) {
    const server = traceRequest(context.req, context.res);
    if (!server) return void (await next());
    watchKoaRoutes(context, server);
    try {
      await tracer.scopeManager.run(server.frame, next);
    } catch (error) {
      server.fail(error);
      throw error;
    }
  };
}

/** Names the span by the route that @koa/router will find. */
export function watchKoaRoutes(context: RoutedContext, server: ServerSpan): void {
  server.component = 'koa';
  server.findRoute = () => routeOf(context, context._matchedRoute);
  if (!server.span.context().samplingFinalized) nameWhenRouted(context, server);
}

/** @param current the path of the router's latest layer, which may be a `router.use` and no route */
function routeOf({ matched, req }: RoutedContext, current: unknown): string | undefined {
  if (current === undefined) return undefined;
  const layers = Array.isArray(matched) ? matched : [];
  const routes = layers.filter((layer) => layer?.methods?.includes(req.method));
  const route = routes.find(({ path }) => path === current) ?? routes[0];
  return String(route?.path ?? current);
}

/** A sampler that decides by name must see it before the handler passes the decision on. */
function nameWhenRouted(context: RoutedContext, server: ServerSpan): void {
  let routerPath: unknown = Reflect.get(context, 'routerPath');
  Reflect.defineProperty(context, 'routerPath', {
    configurable: true,
    enumerable: true,
    get: () => routerPath,
    set(path: unknown) {
      routerPath = path;
      // Until the router has matched, this is the app's way to rewrite the URL, and no pattern.
      if (context._matchedRoute !== undefined) server.setRoute(routeOf(context, path));
    },
  });
}
