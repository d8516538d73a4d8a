import type { IncomingHttpHeaders, ServerHttp2Stream } from 'node:http2';
import * as grpc from '@grpc/grpc-js';
import type { Sender } from '../failures/latest-failures';
import type { RejectionCause } from '../failures/rejections';
import { describeRequest, mayCarrySpans } from '../failures/span-requests';
import type { GrpcMethods, GrpcRules } from './call';

// The library refuses some calls by itself, and tells only their sender. It offers no way to learn of
// them, so these functions wrap two of its methods. The Status page's tests pin both.

export const TOO_MANY_CALLS = 'Too many calls are waiting. Send it again.';

/** Reports the calls that end before their message is whole, unless a `GrpcError` has ended them. */
export function watchCalls(
  first: grpc.ServerInterceptor,
  onRejection: GrpcRules['onRejection'],
): grpc.ServerInterceptor {
  return (method, call) => {
    const address = call.getConnectionInfo().remoteAddress;
    let userAgent: string | undefined;
    let [hasMessage, isSettled] = [false, false];
    const report = (cause: RejectionCause, reason: string): void => {
      if (!isSettled) onRejection(method.path, { cause, reason, sender: { address, userAgent } });
      isSettled = true;
    };
    const sendStatus = call.sendStatus.bind(call);
    call.sendStatus = (status) => {
      // Only the status of a `GrpcError` has metadata, and whoever threw it has reported it.
      if (status.metadata) isSettled = true;
      else report(causeOf(status), status.details);
      sendStatus(status);
    };
    const listener: grpc.ServerListener = {
      onReceiveMetadata(metadata, next) {
        userAgent = metadata.get('user-agent')[0]?.toString();
        next(metadata);
      },
      onReceiveMessage(message, next) {
        hasMessage = true;
        next(message);
      },
      onReceiveHalfClose(next) {
        if (!hasMessage) report('incomplete', 'The call ended before its message did.');
        isSettled = true;
        next();
      },
      onCancel: () => report('incomplete', 'The sender cancelled the call, or disconnected.'),
    };
    return new grpc.ServerInterceptingCall(first(method, call), {
      start: (next) => next(listener),
    });
  };
}

function causeOf({ code, details }: Pick<grpc.StatusObject, 'code' | 'details'>): RejectionCause {
  if (details === TOO_MANY_CALLS) return 'too_many_calls';
  if (code === grpc.status.RESOURCE_EXHAUSTED) return 'too_large';
  if (code === grpc.status.UNAVAILABLE || code === grpc.status.DEADLINE_EXCEEDED)
    return 'incomplete';
  return details.includes('unsupported encoding') ? 'content_encoding' : 'malformed';
}

/** The private method that sees each request first, and returns whether it is gRPC. */
interface LibraryServer {
  _verifyContentType(stream: ServerHttp2Stream, headers: IncomingHttpHeaders): boolean;
}

/** Reports the requests that reach no interceptor: plain HTTP/2, and calls of an unknown method. */
export function watchUnrouted(
  server: grpc.Server,
  methods: GrpcMethods,
  onRejection: GrpcRules['onRejection'],
  onHttp: (request: string, sender: Sender) => void,
): void {
  const library = server as unknown as LibraryServer;
  const isGrpc = library._verifyContentType.bind(server);
  library._verifyContentType = (stream, headers) => {
    const { ':method': method = '', ':path': path = '', 'user-agent': userAgent } = headers;
    const sender = (): Sender => ({ address: stream.session?.socket.remoteAddress, userAgent });
    if (!isGrpc(stream, headers)) {
      if (mayCarrySpans(method, path)) onHttp(describeRequest({ method, path }), sender());
      return false;
    }
    if (!Object.hasOwn(methods, path)) {
      const reason = `${describeRequest({ method: 'gRPC', path })}. This port takes spans at ${Object.keys(methods)[0]}.`;
      onRejection(path, { cause: 'wrong_path', reason, sender: sender() });
    }
    return true;
  };
}
