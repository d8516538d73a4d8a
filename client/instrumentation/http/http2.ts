import { EventEmitter } from 'node:events';
import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import nodeHttp2, {
  type ClientHttp2Session,
  type Http2Stream,
  type ServerHttp2Stream,
} from 'node:http2';
import { syncBuiltinESMExports } from 'node:module';
import { promisify } from 'node:util';
import { emitInFrame, isSuppressed } from '../../middleware/frames';
import { STABLE_CONVENTIONS } from '../../middleware/http/conventions';
import { pairsOf } from '../../middleware/http/request-headers';
import { requestInterceptor, serve } from '../../middleware/http/server';
import { requestTracer } from '../../middleware/http/server-span';
import { type Interceptor, patchMethod } from '../../middleware/patch';
import type { HeaderEntry } from '../../propagation/header-merger';
import type { CallWatcher, Hooks } from '../hooks';
import type { Library } from '../library';
import type { Operation } from '../operation';
import { type Origin, parseOrigin, setResponseStatus, startHttpCall } from './client-operation';
import { BareResponse, watchRoutes } from './server';

export const http2: Library = {
  name: 'http2',
  start(hooks) {
    const emitTraced = serverInterceptor(hooks);
    // Node exports neither class, so each instance is patched as it is made.
    const server: CallWatcher = {
      returned: (made: object) => void patchMethod(made, 'emit', emitTraced),
    };
    hooks.wrap(nodeHttp2, 'createServer', () => server);
    hooks.wrap(nodeHttp2, 'createSecureServer', () => server);
    const watch = hooks.guarded((authority: unknown, session: ClientHttp2Session): undefined => {
      const origin = originOf(authority);
      if (origin) hooks.wrap(session, 'request', (_, args) => traceRequest(hooks, origin, args));
    });
    hooks.wrap(nodeHttp2, 'connect', (_, [authority]) => ({
      returned: (session: ClientHttp2Session) => watch(authority, session),
    }));
    hooks.wrap(nodeHttp2.connect, promisify.custom, (_, [authority]) => ({
      returned: (connected: Promise<ClientHttp2Session>) =>
        connected.then((session) => watch(authority, session) ?? session),
    }));
    syncBuiltinESMExports();
  },
};

/** gRPC's calls have their spans already. */
function isGrpc(contentType: unknown): boolean {
  return typeof contentType === 'string' && contentType.startsWith('application/grpc');
}

function serverInterceptor({ tracer }: Hooks): Interceptor {
  const emitRequest = requestInterceptor(tracer, requestTracer(tracer), watchRoutes);
  const traceStream = requestTracer(tracer, {}, STABLE_CONVENTIONS);
  return (emit, self, args) => {
    if ((args[1] as IncomingMessage | undefined)?.httpVersionMajor === 2)
      return emitRequest(emit, self, args);
    // With a listener for requests, Node makes each stream into one.
    if (args[0] !== 'stream' || (self as EventEmitter).listenerCount('request') > 0)
      return emit.apply(self, args);
    const [, stream, headers] = args as [string, ServerHttp2Stream, IncomingHttpHeaders];
    if (isGrpc(headers['content-type'])) return emit.apply(self, args);
    const request = Object.assign(new EventEmitter(), {
      method: headers[':method'],
      url: headers[':path'],
      httpVersion: '2.0',
      headers,
      socket: stream.session?.socket,
    });
    const answer = new BareResponse();
    const server = traceStream(request as unknown as IncomingMessage, answer.asResponse());
    if (!server) return emit.apply(self, args);
    emitInFrame(stream, tracer, server.frame, {
      beforeEvent: (_, event, error) => event === 'error' && server.fail(error),
      afterEvent(_, event) {
        if (event !== 'close') return;
        answer.statusCode = Number(stream.sentHeaders?.[':status'] ?? 0);
        server.finish(answer.headersSent && !stream.rstCode && !stream.aborted);
      },
    });
    return serve(tracer, server, () => emit.apply(self, args));
  };
}

function originOf(authority: unknown): Origin | undefined {
  if (typeof authority === 'string') return parseOrigin(authority);
  const { protocol = 'https:', hostname, host, port } = authority as Partial<URL>;
  const name = hostname || host || 'localhost';
  return parseOrigin(`${protocol}//${name}${port && !/:\d+$/.test(name) ? `:${port}` : ''}`);
}

function traceRequest(hooks: Hooks, origin: Origin, args: unknown[]): CallWatcher | undefined {
  const given = args[0] ?? {};
  if (typeof given !== 'object' || isSuppressed(hooks.tracer)) return undefined;
  // From Node 22 on, the headers may be a list of names and values in turn.
  const entries: HeaderEntry[] = Array.isArray(given) ? pairsOf(given) : Object.entries(given);
  const header = (name: string) => entries.find(([key]) => key.toLowerCase() === name)?.[1];
  if (isGrpc(header('content-type'))) return undefined;
  const { operation, headers } = startHttpCall(hooks, {
    method: String(header(':method') ?? 'GET'),
    origin,
    path: String(header(':path') ?? '/'),
    headers: entries,
  });
  const copy = Array.isArray(given) ? headers.flat() : Object.fromEntries(headers);
  const sensitive = Reflect.get(given, nodeHttp2.sensitiveHeaders);
  args[0] = sensitive ? Object.assign(copy, { [nodeHttp2.sensitiveHeaders]: sensitive }) : copy;
  operation.set('network.protocol.version', '2');
  return {
    returned: (stream: Http2Stream) => followResponse(hooks, stream, operation),
    threw: (error) => operation.fail(error),
  };
}

function followResponse({ tracer }: Hooks, stream: Http2Stream, operation: Operation): void {
  let isAnswered = false;
  emitInFrame(stream, tracer, operation.caller, {
    beforeEvent(_, event, detail) {
      if (event === 'response') {
        isAnswered = true;
        setResponseStatus(operation, (detail as IncomingHttpHeaders)[':status']);
      } else if (event === 'error') operation.fail(detail);
      // A stream that is reset with an error also ends, and then emits the error.
      else if (event === 'close' || (event === 'end' && isAnswered && !stream.rstCode)) {
        if (!isAnswered || stream.rstCode) operation.markFailed('aborted');
        operation.end();
      }
    },
  });
}
