import * as grpc from '@grpc/grpc-js';
import type { ConnectionFailures } from '../failures/connection-failures';
import type { Log } from '../log';
import { type GrpcCall, GrpcCode, GrpcError, type GrpcMethods, type GrpcRules } from './call';
import { TOO_MANY_CALLS, watchCalls, watchUnrouted } from './library-rejections';
import { messageReading } from './message-reading';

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
  rules: GrpcRules,
  failures: ConnectionFailures,
): GrpcServer {
  const maxMessageBytes = rules.maxMessageBytes();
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
        rules.admit(callOf(path, call.getPeer(), metadata)).then(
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
    interceptors: [
      watchCalls(messageReading(maxMessageBytes, rules.reserve, statusOf), rules.onRejection),
      admission,
      readLimiter(),
    ],
  });
  watchUnrouted(server, methods, rules.onRejection, failures.reportHttp.bind(failures));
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
  const header: GrpcCall['header'] = (name) => metadata.get(name)[0]?.toString();
  const sender = { address: peer.replace(/:\d+$/, ''), userAgent: header('user-agent') };
  return { path, peer, sender, header };
}

const MAX_READING = 8;
/** Each holds at most HTTP/2's window of 64 KiB. */
const MAX_WAITING = 1024;
const READ_TIMEOUT_MS = 20_000;

/**
 * The library gathers a whole message before any handler sees it. So only a few calls are read at a
 * time, and flow control holds the senders of the others back.
 */
function readLimiter(): grpc.ServerInterceptor {
  const waiting = new Set<() => void>();
  let reading = 0;
  const admit = (): void => {
    for (const begin of waiting) {
      if (reading >= MAX_READING) return;
      waiting.delete(begin);
      begin();
    }
  };

  return (_method, call) => {
    let begin = (): void => {};
    let deadline: NodeJS.Timeout | undefined;
    const leave = (): void => {
      waiting.delete(begin);
      if (!deadline) return;
      clearTimeout(deadline);
      deadline = undefined;
      reading--;
      admit();
    };
    const refuse = (details: string): void => {
      call.sendStatus({ code: grpc.status.UNAVAILABLE, details });
      leave();
    };
    const listener: grpc.ServerListener = {
      onReceiveMetadata(metadata, next) {
        if (waiting.size >= MAX_WAITING) return refuse(TOO_MANY_CALLS);
        begin = () => {
          reading++;
          deadline = setTimeout(refuse, READ_TIMEOUT_MS, 'The message did not come in time.');
          next(metadata);
        };
        waiting.add(begin);
        admit();
      },
      onReceiveHalfClose(next) {
        next();
        leave();
      },
      onCancel: leave,
    };
    return new grpc.ServerInterceptingCall(call, { start: (next) => next(listener) });
  };
}
