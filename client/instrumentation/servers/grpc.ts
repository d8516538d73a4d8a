import { EventEmitter } from 'node:events';
import {
  clientInterceptor,
  type GrpcClientModule,
  type GrpcServerModule,
  isTracingInterceptor,
  serverInterceptor,
} from '../../middleware/grpc/interceptors';
import { isError } from '../../span/error-text';
import { logError } from '../../span/record-error';
import type { Hooks } from '../hooks';
import type { Library } from '../library';
import { reportingErrors } from './handler-errors';

type Provider = (method: unknown) => unknown;

interface InterceptorLists {
  readonly clientInterceptors: unknown[];
  readonly clientInterceptorProviders: Provider[];
  readonly callInterceptors: unknown[];
  readonly callInterceptorProviders: Provider[];
}

const common = { package: '@grpc/grpc-js', versions: ['1.10', '2'] } as const;

/** Puts the middleware's interceptors first, on every client and server that does not have them. */
export const grpc: Library = {
  name: '@grpc/grpc-js',
  openTelemetry: ['grpc'],
  modules: [
    {
      ...common,
      commonJs: ['build/src/client-interceptors.js'],
      patch({ exports }: { exports: GrpcClientModule }, hooks: Hooks) {
        hooks.wrap(exports, 'getInterceptingCall', (_, args) => {
          const [lists, method, , channel] = args;
          const given = interceptorsAmong(lists as InterceptorLists, method);
          if (!given) return undefined;
          const target = (channel as { getTarget?(): string }).getTarget?.();
          const ours = clientInterceptor(hooks.tracer, exports, { isStable: true, target });
          args[0] = {
            clientInterceptors: given.some(isTracingInterceptor) ? given : [ours, ...given],
            clientInterceptorProviders: [],
            callInterceptors: [],
            callInterceptorProviders: [],
          };
          return undefined;
        });
      },
    },
    {
      ...common,
      commonJs: ['build/src/server-interceptors.js'],
      patch({ exports }: { exports: GrpcServerModule }, hooks: Hooks) {
        const ours = serverInterceptor(hooks.tracer, exports, { isStable: true });
        hooks.wrap(exports, 'getServerInterceptingCall', (_, args) => {
          const given = args[0] as unknown[];
          if (!given.some(isTracingInterceptor)) args[0] = [ours, ...given];
          return undefined;
        });
      },
    },
    {
      ...common,
      commonJs: ['build/src/server.js'],
      patch({ exports }: { exports: { Server: { prototype: object } } }, hooks: Hooks) {
        hooks.wrap(exports.Server.prototype, 'register', (_, args) => {
          if (typeof args[1] === 'function') args[1] = watched(hooks, args[1] as () => unknown);
          return undefined;
        });
      },
    },
  ],
};

/** Those of the call replace those of the client. Undefined if grpc-js is going to refuse them. */
function interceptorsAmong(lists: InterceptorLists, method: unknown): unknown[] | undefined {
  const ofClient = [lists.clientInterceptors, lists.clientInterceptorProviders] as const;
  const ofCall = [lists.callInterceptors, lists.callInterceptorProviders] as const;
  if ([ofClient, ofCall].some((pair) => pair.every(({ length }) => length > 0))) return undefined;
  const [interceptors, providers] = ofCall.some(({ length }) => length > 0) ? ofCall : ofClient;
  return [...interceptors, ...providers.map((provide) => provide(method))].filter(Boolean);
}

/** An interceptor sees only the status that grpc-js makes of an error, without its type or stack. */
function watched(hooks: Hooks, handler: () => unknown): () => unknown {
  return hooks.wrapped(handler, (_, args) => {
    const span = hooks.tracer.activeSpan;
    if (!span?.isRecording()) return undefined;
    const fail = (error: unknown): void => logError(span, error);
    const [call, answer] = args;
    if (typeof answer === 'function') {
      args[1] = hooks.wrapped(answer as () => unknown, (_, [error]) => {
        if (isError(error)) fail(error);
        return undefined;
      });
    } else if (call instanceof EventEmitter) {
      // grpc-js has a listener of its own, which sends the status and so ends the span.
      call.prependOnceListener('error', (error) => isError(error) && fail(error));
    }
    return reportingErrors(fail);
  });
}
