import { once } from 'node:events';
import { createServer, type Socket } from 'node:net';
import type * as grpc from '@grpc/grpc-js';
import type { Closable, ServiceContext } from './context';
import { readingGate } from './grpc-gate';
import { CLOSE_GRACE_MS, MAX_CONNECTIONS, onEachAddress } from './listen';
import type { Port } from './ports';

/** Takes a request's protobuf and gives the answer's. It may throw a `GrpcError`. */
export type GrpcMethod = (request: Buffer, call: GrpcCall) => Promise<Buffer>;

/** By path: `/package.Service/Method`. All are unary. */
export type GrpcMethods = Readonly<Record<string, GrpcMethod>>;

export interface GrpcCall {
  readonly peer: string;
  header(name: string): string | undefined;
}

export const GrpcCode = {
  invalidArgument: 3,
  notFound: 5,
  resourceExhausted: 8,
  internal: 13,
  unavailable: 14,
} as const;

export class GrpcError extends Error {
  /** @param details a `google.rpc.Status`, encoded */
  constructor(
    readonly code: number,
    message: string,
    readonly details?: Buffer,
  ) {
    super(message);
  }
}

const MAX_STREAMS_PER_CONNECTION = 100;

/**
 * The port is a plain TCP listener, and the gRPC library is loaded at its first connection: it would
 * add much to the start and the memory of the many servers that never get one.
 */
export function listenGrpc(
  context: ServiceContext,
  port: Port,
  methods: GrpcMethods,
  maxMessageBytes: number,
): Promise<Closable> {
  return onEachAddress(context, port, async (host, number) => {
    let started: ReturnType<typeof startServer> | undefined;
    const sockets = new Set<Socket>();
    const listener = createServer({ noDelay: true }, (socket) => {
      sockets.add(socket.on('close', () => sockets.delete(socket)).on('error', () => {}));
      started ??= startServer(context, methods, maxMessageBytes);
      started.injector.injectConnection(socket);
    });
    listener.maxConnections = MAX_CONNECTIONS;
    await once(listener.listen({ host, port: number }), 'listening');
    listener.on('error', (error) =>
      context.log.error({ err: error, port: number }, 'Listener failed'),
    );
    return {
      async close() {
        const closed = once(listener.close(), 'close');
        const deadline = setTimeout(() => {
          for (const socket of sockets) socket.destroy();
        }, CLOSE_GRACE_MS);
        started?.server.tryShutdown(() => {});
        await closed;
        clearTimeout(deadline);
        started?.server.forceShutdown();
      },
    };
  });
}

function startServer(
  context: ServiceContext,
  methods: GrpcMethods,
  maxMessageBytes: number,
): { server: grpc.Server; injector: grpc.ConnectionInjector } {
  const library: typeof grpc = require('@grpc/grpc-js');
  const { Metadata, Server, ServerCredentials } = library;
  const server = new Server({
    'grpc.max_receive_message_length': maxMessageBytes,
    'grpc.max_concurrent_streams': MAX_STREAMS_PER_CONNECTION,
    'grpc.enable_channelz': 0,
    interceptors: [readingGate(library)],
  });
  const asItIs = (bytes: Buffer): Buffer => bytes;
  for (const [path, method] of Object.entries(methods)) {
    const handle: grpc.handleUnaryCall<Buffer, Buffer> = (call, answer) => {
      const header = (name: string): string | undefined => call.metadata.get(name)[0]?.toString();
      method(call.request, { peer: call.getPeer(), header }).then(
        (bytes) => answer(null, bytes),
        (error: Error) => {
          const known = error instanceof GrpcError;
          if (!known) context.log.error({ err: error, path }, 'A gRPC call failed');
          const metadata = new Metadata();
          if (known && error.details) metadata.set('grpc-status-details-bin', error.details);
          answer({
            code: known ? error.code : GrpcCode.internal,
            details: error.message.toWellFormed(),
            metadata,
          });
        },
      );
    };
    server.register(path, handle, asItIs, asItIs, 'unary');
  }
  return { server, injector: server.createConnectionInjector(ServerCredentials.createInsecure()) };
}
