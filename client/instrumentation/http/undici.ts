import { isGeneratorObject } from 'node:util/types';
import { pairsOf } from '../../middleware/http/request-headers';
import type { HeaderEntry } from '../../propagation/header-merger';
import { suppressedFrame } from '../../scope-manager';
import type { CallWatcher, Hooks } from '../hooks';
import type { Library } from '../library';
import type { Operation } from '../operation';
import { parseOrigin, setResponseStatus, startHttpCall } from './client-operation';

/*
 * Every request passes through `dispatch` of an agent, a pool and a client in turn, and the first
 * of them starts the span. undici's diagnostics channels would not do: a request that has waited in
 * a pool is published in the context of the request that made room for it.
 */

const TRACED = Symbol('spanline.traced');
/** The connections that a request opens, and a proxy's CONNECT, belong to no trace. */
const BELOW_SPAN = suppressedFrame();

interface DispatchOptions {
  readonly origin?: string | URL;
  readonly path?: string;
  readonly method?: string;
  readonly headers?: unknown;
  readonly body?: unknown;
  readonly [TRACED]?: true;
}

const common = { package: 'undici', versions: ['6', '9'] } as const;

export const undici: Library = {
  name: 'undici',
  openTelemetry: ['undici'],
  modules: [
    {
      ...common,
      commonJs: ['lib/dispatcher/dispatcher-base.js', 'lib/dispatcher-base.js'],
      patch: ({ exports }: { exports: { prototype: object } }, hooks) =>
        hookDispatchers(hooks, exports.prototype),
    },
    {
      ...common,
      commonJs: ['lib/global.js'],
      // If Node's own copy of undici has loaded first, the default dispatcher is one of its classes.
      patch({ exports }: { exports: object }, hooks: Hooks) {
        const watcher = { returned: (dispatcher: object) => hookDispatchers(hooks, dispatcher) };
        hooks.wrap(exports, 'getGlobalDispatcher', () => watcher);
      },
    },
  ],
};

const hooked = new WeakSet<object>();

/** Wraps the `dispatch` of `DispatcherBase`, which is this object or one of its prototypes. */
function hookDispatchers(hooks: Hooks, object: object | null): void {
  if (!object || hooked.has(object)) return;
  hooked.add(object);
  if (Object.hasOwn(object, 'dispatch') && Object.hasOwn(object, 'destroyed')) {
    hooks.wrap(object, 'dispatch', (self: object, args) => trace(hooks, self, args));
  } else hookDispatchers(hooks, Object.getPrototypeOf(object));
}

function trace(hooks: Hooks, dispatcher: object, args: unknown[]): CallWatcher | undefined {
  const [options, handler] = args as [DispatchOptions | undefined, object | undefined];
  if (typeof options?.path !== 'string' || options[TRACED] || !handler) return undefined;
  const { frame } = hooks;
  if (frame.isSuppressed || frame.isInFetch) {
    args[0] = marked(options, options.headers);
    return { frame: BELOW_SPAN };
  }
  const origin = parseOrigin(String(options.origin ?? originOf(dispatcher)));
  const given = entriesOf(options.headers);
  // undici refuses these itself.
  if (!given || !origin) return undefined;
  const request = { method: String(options.method), origin, path: options.path, headers: given };
  const { operation, headers } = startHttpCall(hooks, request);
  args[0] = marked(options, asOption(headers, options.headers));
  bindBody(hooks, options.body);
  args[1] = watched(hooks, handler, operation);
  operation.frame = BELOW_SPAN;
  return operation.endsLater();
}

/** Several times faster than a spread that is followed by new properties. */
function marked(options: DispatchOptions, headers: unknown): DispatchOptions {
  return Object.assign({ [TRACED]: true as const }, options, { headers });
}

/** The connection reads a stream or a generator, but what that does belongs to the caller's trace. */
function bindBody(hooks: Hooks, body: unknown): void {
  if (typeof body !== 'object' || body === null) return;
  const method = isGeneratorObject(body) ? 'next' : '_read';
  const inCaller = { frame: hooks.frame };
  if (method in body) hooks.wrap(body, method, () => inCaller);
}

/** A pool and a client know their origin, so that requests need not name it. */
function originOf(dispatcher: object): unknown {
  const key = Object.getOwnPropertySymbols(dispatcher).find((each) => each.description === 'url');
  return key && Reflect.get(dispatcher, key);
}

/** undici takes an object, names and values in turn, or an iterable of pairs. */
function entriesOf(headers: unknown): HeaderEntry[] | undefined {
  if (headers === undefined || headers === null) return [];
  if (typeof headers !== 'object') return undefined;
  if (Array.isArray(headers)) {
    if (headers.length % 2 !== 0 || typeof (headers[0] ?? '') !== 'string') return undefined;
    return pairsOf(headers);
  }
  return Symbol.iterator in headers
    ? [...(headers as Iterable<HeaderEntry>)]
    : Object.entries(headers);
}

function asOption(entries: HeaderEntry[], given: unknown): unknown {
  const isList = typeof given === 'object' && given !== null && Symbol.iterator in given;
  return isList ? entries.flat() : Object.fromEntries(entries);
}

/** A handler has the first name of each pair from version 7 on, or else the second. */
function observe(operation: Operation, method: string | symbol, args: unknown[]): void {
  if (method === 'onResponseStart') setResponseStatus(operation, args[1]);
  else if (method === 'onHeaders') setResponseStatus(operation, args[0]);
  else if (method === 'onResponseEnd' || method === 'onComplete') operation.end();
  else if (method === 'onResponseError') operation.fail(args[1]);
  else if (method === 'onError') operation.fail(args[0]);
  else if (method === 'onRequestUpgrade' || method === 'onUpgrade') {
    setResponseStatus(operation, args[method === 'onUpgrade' ? 0 : 1]);
    operation.end();
  }
}

/** The handler runs in the caller's frame, since it may retry the request or follow a redirect. */
function watched(hooks: Hooks, handler: object, operation: Operation): object {
  const { scopeManager } = hooks.tracer;
  return new Proxy(handler, {
    get(target, name) {
      const value: unknown = Reflect.get(target, name);
      if (typeof value !== 'function' || name === 'constructor') return value;
      return (...args: unknown[]) => {
        observe(operation, name, args);
        return scopeManager.run(operation.caller, () => Reflect.apply(value, target, args));
      };
    },
  });
}
