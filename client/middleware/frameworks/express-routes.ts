import type { IncomingMessage } from 'node:http';
import { percentDecode } from '../../propagation/header-text';
import type { ServerSpan } from '../http/server-span';

/*
 * Express keeps no full pattern. `req.route.path` is only the last router's part, and `req.baseUrl`
 * holds the rest with the parameters' values in it, and is wound back when an error leaves a router.
 * So the two properties are watched as Express sets them, which needs no patch to Express itself.
 */

const ROUTE_TRACKER = Symbol.for('spanline.express-trail.v1');
/** Stands for the routers that a request had entered before it was watched. */
const UNKNOWN_MOUNT = '/*';

type Parameters = Readonly<Record<string, unknown>>;

interface ExpressRequest extends IncomingMessage {
  baseUrl?: unknown;
  route?: unknown;
  params?: Parameters;
  [ROUTE_TRACKER]?: RouteTracker;
}

/** A router that the request is in. There are as many as the app nests. */
interface Mount {
  readonly baseUrl: string;
  readonly pattern: string;
  readonly parameters?: Parameters;
  readonly outer?: Mount;
}

const TOP: Mount = { baseUrl: '', pattern: '' };

/** Names the span by its full route, should Express come to route this request. Never throws. */
export function watchExpressRoutes(request: ExpressRequest, server: ServerSpan): void {
  if (request[ROUTE_TRACKER]) return;
  if (!server.span.isRecording()) {
    // In case a handler sets `sampling.priority`.
    server.findRoute ??= () => fullRoute(unwatchedMount(request), request.route);
    return;
  }
  try {
    request[ROUTE_TRACKER] = new RouteTracker(server, request);
    Object.defineProperty(request, 'baseUrl', WATCHED_BASE_URL);
    Object.defineProperty(request, 'route', WATCHED_ROUTE);
  } catch (error) {
    server.tracer.diagnostics.error('Could not watch the routing of a request', error);
  }
}

class RouteTracker {
  baseUrl: unknown;
  route: unknown;
  #mount: Mount;

  constructor(
    private readonly server: ServerSpan,
    private readonly request: ExpressRequest,
  ) {
    this.baseUrl = request.baseUrl;
    this.#mount = unwatchedMount(request);
    this.setRoute(request.route);
  }

  setBaseUrl(baseUrl: unknown): void {
    this.baseUrl = baseUrl;
    if (typeof baseUrl !== 'string') return;
    if (this.server.component === 'http') this.server.component = 'express';
    const isLeaving = this.#mount.baseUrl.startsWith(baseUrl);
    let outer = this.#mount;
    while (outer.outer && !baseUrl.startsWith(outer.baseUrl)) outer = outer.outer;
    this.#mount = outer;
    if (baseUrl.length === outer.baseUrl.length) return;
    // On the way in, Express has just set `params` to those of the mount path.
    const parameters = this.request.params;
    const part = isLeaving
      ? UNKNOWN_MOUNT
      : (declaredPattern(this.request) ??
        guessMountPattern(baseUrl.slice(outer.baseUrl.length), parameters, outer.parameters));
    this.#mount = { baseUrl, pattern: outer.pattern + part, parameters, outer };
  }

  setRoute(route: unknown): void {
    this.route = route;
    this.server.setRoute(fullRoute(this.#mount, route));
  }
}

// Shared by all requests, so that they keep one shape for the JIT.
const WATCHED_BASE_URL = watched('baseUrl', RouteTracker.prototype.setBaseUrl);
const WATCHED_ROUTE = watched('route', RouteTracker.prototype.setRoute);

function watched(name: 'baseUrl' | 'route', set: (value: unknown) => void): PropertyDescriptor {
  return {
    configurable: true,
    enumerable: true,
    get(this: ExpressRequest) {
      return this[ROUTE_TRACKER]?.[name];
    },
    set(this: ExpressRequest, value: unknown) {
      try {
        set.call(this[ROUTE_TRACKER], value);
      } catch {} // the value is stored first, so all that is lost is the span's name
    },
  };
}

function unwatchedMount({ baseUrl }: ExpressRequest): Mount {
  if (typeof baseUrl !== 'string' || baseUrl === '') return TOP;
  return { baseUrl, pattern: UNKNOWN_MOUNT, outer: TOP };
}

function fullRoute({ pattern }: Mount, route: unknown): string | undefined {
  const path = (route as { path?: unknown } | null | undefined)?.path;
  if (path === undefined) return undefined;
  return path === '/' && pattern !== '' ? pattern : pattern + String(path);
}

let patternKey: symbol | undefined;

/** The mount path as the app wrote it, which Express 5.3 leaves on the request under a symbol. */
function declaredPattern(request: ExpressRequest): string | undefined {
  if (patternKey === undefined || !(patternKey in request)) {
    patternKey = Object.getOwnPropertySymbols(request).find(
      (key) => key.description === 'router.tracing.matchedRoute',
    );
  }
  const pattern: unknown = patternKey && Reflect.get(request, patternKey);
  if (pattern instanceof RegExp) return String(pattern);
  return typeof pattern === 'string' ? pattern.replace(/\/$/, '') : undefined;
}

/**
 * The pattern of a mount path, for an Express that does not say it: the part of the URL that it
 * matched, with each parameter's name in place of its value.
 *
 *     '/users/ann%20b/v2', { user: 'ann b', version: '2' } → '/users/:user/v:version'
 *
 * @param inherited the outer mount's parameters, which `mergeParams` mixes in with this one's
 */
export function guessMountPattern(
  matched: string,
  parameters: Parameters = {},
  inherited: Parameters = {},
): string {
  const entries = Object.entries(parameters);
  if (entries.length === 0) return matched;
  let rest = matched.split('/').map(percentDecode).join('/');
  let pattern = '';
  // From the right, since a name usually comes before its value: `/users/users` is `/users/:id`.
  for (const [name, parameter] of entries.reverse()) {
    const value = Array.isArray(parameter) ? parameter.join('/') : parameter;
    if (typeof value !== 'string' || value === '') continue;
    const segmentAt = `${rest}/`.lastIndexOf(`/${value}/`);
    if (segmentAt < 0 && inherited[name] === parameter) continue;
    const at = segmentAt >= 0 ? segmentAt + 1 : rest.lastIndexOf(value);
    // Better no pattern than one with a value in it.
    if (at < 0) return '/*';
    pattern = `${Array.isArray(parameter) ? '*' : ':'}${name}${rest.slice(at + value.length)}${pattern}`;
    rest = rest.slice(0, at);
  }
  return rest + pattern;
}
