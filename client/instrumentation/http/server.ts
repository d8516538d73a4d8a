import { EventEmitter } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { Server, type Socket } from 'node:net';
import { STABLE_CONVENTIONS } from '../../middleware/http/conventions';
import { requestInterceptor, serve } from '../../middleware/http/server';
import { requestTracer, type ServerSpan } from '../../middleware/http/server-span';
import { patchMethod } from '../../middleware/patch';
import type { Hooks } from '../hooks';

type RouteWatcher = (request: IncomingMessage, server: ServerSpan) => void;

/** Each is shown every request before the app is. None may throw. */
export const routeWatchers = new Set<RouteWatcher>();

export const watchRoutes: RouteWatcher = (request, server) => {
  for (const watch of routeWatchers) watch(request, server);
};

/**
 * Patches the class that all servers extend. An app that also calls `instrumentHttpServer`, with a
 * tracer of its own, then starts the span first, and libraries still find it active in ours.
 */
export function traceHttp1Servers(hooks: Hooks): void {
  const { tracer } = hooks;
  const emitRequest = requestInterceptor(tracer, requestTracer(tracer), watchRoutes);
  const traceUpgrade = requestTracer(tracer, {}, STABLE_CONVENTIONS);
  patchMethod(Server.prototype, 'emit', (emit, self, args) => {
    const request = args[1] as IncomingMessage | undefined;
    if (request?.httpVersionMajor !== 1 || !hooks.isOn) return emit.apply(self, args);
    if (args[0] !== 'upgrade') return emitRequest(emit, self, args);
    const answer = new BareResponse();
    const server = traceUpgrade(request, answer.asResponse());
    if (!server) return emit.apply(self, args);
    try {
      followHandshake(server, answer, request, args[2] as Socket);
    } catch (fault) {
      tracer.diagnostics.error('Could not trace an upgrade', fault);
    }
    return serve(tracer, server, () => emit.apply(self, args));
  });
}

/** Stands in for the response to a request that is answered on a socket or a stream. */
export class BareResponse extends EventEmitter {
  statusCode = 0;

  get headersSent(): boolean {
    return this.statusCode !== 0;
  }

  asResponse(): ServerResponse {
    return this as unknown as ServerResponse;
  }
}

const STATUS_LINE = /^HTTP\/1\.[01] (\d{3})/;

/** The span is the handshake, and ends with its answer. The connection may last for days. */
function followHandshake(
  server: ServerSpan,
  answer: BareResponse,
  request: IncomingMessage,
  socket: Socket,
): void {
  const isWebSocket = request.headers.upgrade?.toLowerCase() === 'websocket';
  server.nameUnrouted(isWebSocket ? '(websocket)' : '(upgrade)');
  const onClose = (): void => server.finish(false);
  socket.once('close', onClose);
  for (const method of ['write', 'end'] as const) {
    const original = socket[method] as (...args: unknown[]) => never;
    // Not enumerable, and left in place: the app may have wrapped it since.
    Object.defineProperty(socket, method, {
      configurable: true,
      writable: true,
      value(this: Socket, ...args: unknown[]) {
        const status = answer.headersSent ? undefined : statusIn(args[0]);
        if (status !== undefined) {
          answer.statusCode = status;
          socket.off('close', onClose);
          // After the rest of the handler, which may add to the span or throw.
          process.nextTick(() => server.finish(true));
        }
        return original.apply(this, args);
      },
    });
  }
}

function statusIn(chunk: unknown): number | undefined {
  const start = Buffer.isBuffer(chunk) ? chunk.toString('latin1', 0, 12) : chunk;
  const status = typeof start === 'string' ? STATUS_LINE.exec(start)?.[1] : undefined;
  return status === undefined ? undefined : Number(status);
}
