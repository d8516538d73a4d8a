import * as grpc from '@grpc/grpc-js';
import type { Log } from '../log';
import { type GrpcCall, GrpcCode, GrpcError, type GrpcMethods } from './call';
import { readLimiter } from './read-limiter';

const MAX_STREAMS_PER_CONNECTION = 100;

export interface GrpcServer {
  readonly server: grpc.Server;
  readonly injector: grpc.ConnectionInjector;
  readonly maxMessageBytes: number;
}

/** A server with no port: it is handed its connections. */
export function createGrpcServer(
  log: Log,
  methods: GrpcMethods,
  admit: (call: GrpcCall) => Promise<void>,
  maxMessageBytes: number,
): GrpcServer {
  function statusOf(error: Error, path: string): grpc.StatusObject {
    const known = error instanceof GrpcError;
    if (!known) log.error({ err: error, path }, 'A gRPC call failed');
    const metadata = new grpc.Metadata();
    if (known && error.details) metadata.set('grpc-status-details-bin', error.details);
    const code = known ? error.code : GrpcCode.internal;
    return { code, details: error.message.toWellFormed(), metadata };
  }

  // Before the message is read, so that an unauthorized call takes no memory and no read slot.
  const admission: grpc.ServerInterceptor = ({ path }, call) => {
    const listener: grpc.ServerListener = {
      onReceiveMetadata(metadata, next) {
        admit(callOf(path, call.getPeer(), metadata)).then(
          () => next(metadata),
          (error: Error) => call.sendStatus(statusOf(error, path)),
        );
      },
    };
    return new grpc.ServerInterceptingCall(call, { start: (next) => next(listener) });
  };

  const server = new grpc.Server({
    'grpc.max_receive_message_length': maxMessageBytes,
    'grpc.max_concurrent_streams': MAX_STREAMS_PER_CONNECTION,
    'grpc.enable_channelz': 0,
    interceptors: [admission, readLimiter()],
  });
  const asItIs = (bytes: Buffer): Buffer => bytes;
  for (const [path, method] of Object.entries(methods)) {
    const handle: grpc.handleUnaryCall<Buffer, Buffer> = (call, answer) => {
      method(call.request, callOf(path, call.getPeer(), call.metadata)).then(
        (bytes) => answer(null, bytes),
        (error: Error) => answer(statusOf(error, path)),
      );
    };
    server.register(path, handle, asItIs, asItIs, 'unary');
  }
  const injector = server.createConnectionInjector(grpc.ServerCredentials.createInsecure());
  return { server, injector, maxMessageBytes };
}

function callOf(path: string, peer: string, metadata: grpc.Metadata): GrpcCall {
  return { path, peer, header: (name) => metadata.get(name)[0]?.toString() };
}
