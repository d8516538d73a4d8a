import { activeServerSpan, type ServerSpan } from '../../middleware/http/server-span';
import type { Hooks } from '../hooks';
import type { Library } from '../library';
import { reportingErrors } from './handler-errors';

type Handler = (...args: never[]) => unknown;

interface Route {
  readonly method: string;
  readonly path: string;
  readonly handler: Handler;
}

/** What the router found, in the order in which it will run. */
type Match = readonly [entry: [Handler, Route], parameters: unknown];

interface ContextModule {
  Context: new (request: unknown, options?: { matchResult?: [Match[]] }) => object;
  readonly exports?: object;
}

/** Hono dispatches in private methods. All that can be seen of a request is its new `Context`. */
export const hono: Library = {
  name: 'hono',
  modules: [
    {
      package: 'hono',
      versions: ['4.5', '6'],
      commonJs: ['dist/cjs/context.js'],
      esModules: ['dist/context.js'],
      bindings: ['Context='],
      patch(module: ContextModule, hooks: Hooks) {
        const watch = hooks.guarded((context: object, matches: Match[] | undefined) => {
          if (hooks.isOn && matches) watchRequest(hooks, context, matches);
        });
        const Original = module.Context;
        module.Context = new Proxy(Original, {
          construct(_, args: ConstructorParameters<typeof Original>, newTarget) {
            const isSubclass = newTarget !== module.Context;
            const context = Reflect.construct(Original, args, isSubclass ? newTarget : Original);
            watch(context, args[1]?.matchResult?.[0]);
            return context;
          },
        });
        // Some builds export the variable by a getter, and others copy it.
        if (module.exports) Reflect.set(module.exports, 'Context', module.Context);
      },
    },
  ],
};

const servers = new WeakMap<object, ServerSpan>();
const watchedHandlers = new WeakSet<Handler>();

function watchRequest(hooks: Hooks, context: object, matches: Match[]): void {
  const server = activeServerSpan(hooks.tracer);
  // A handler may call another app, whose route is not the request's.
  if (!server || server.component === 'hono') return;
  server.component = 'hono';
  server.setRoute(routeAmong(matches.map(([[, route]]) => route)));
  servers.set(context, server);
  for (const [entry] of matches) {
    if (watchedHandlers.has(entry[0])) continue;
    entry[0] = hooks.wrapped(entry[0], (_, [current]) => {
      const own = servers.get(current as object);
      return own && reportingErrors((error) => own.fail(error));
    });
    watchedHandlers.add(entry[0]);
  }
}

/** Middleware matches too. It takes `next`, and is mostly there for all methods. */
function routeAmong(routes: Route[]): string | undefined {
  const route =
    routes.find(({ handler }) => handler.length < 2) ??
    routes.findLast(({ method }) => method !== 'ALL');
  return route?.path;
}
