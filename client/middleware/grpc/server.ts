import { FORMAT_HTTP_HEADERS } from 'opentracing';
import type { Frame } from '../../scope-manager';
import type { Tracer } from '../../tracer';
import { incomingFrame } from '../frames';
import {
  CallSpan,
  Code,
  callName,
  type Metadata,
  type MethodDefinition,
  type Next,
  type Status,
} from './call-span';

interface ServerCall {
  getPeer(): string;
  getDeadline(): Date | number;
}

const SERVER_TAGS = { 'span.kind': 'server' };
/** The client's timer started before the server's, so its reset comes just ahead of the deadline. */
const DEADLINE_SLACK_MS = 10;

/**
 * An interceptor for the `interceptors` option of a server, for calls of all four kinds. List it
 * first, so that it sees the calls that other interceptors refuse.
 * @param grpc the `@grpc/grpc-js` module, 1.10 or later
 */
export function grpcServerTracing<Call>(
  tracer: Tracer,
  grpc: { readonly ServerInterceptingCall: new (next: never, responder?: never) => Call },
): (method: MethodDefinition, call: ServerCall) => Call {
  const { ServerInterceptingCall } = grpc ?? {};
  if (typeof ServerInterceptingCall !== 'function') {
    throw new TypeError(
      'grpcServerTracing needs the @grpc/grpc-js module, 1.10 or later, as its second argument.',
    );
  }

  return (method, call) => {
    // Both are set once the metadata, which names the parent, has come.
    let traced: CallSpan | undefined;
    let frame: Frame | undefined;
    const inSpan = (work: () => void) => (frame ? tracer.scopeManager.run(frame, work) : work());

    const listener = {
      onReceiveMetadata(metadata: Metadata, next: Next<Metadata>) {
        const span = tracer.startSpan(callName(method), {
          childOf: tracer.extract(FORMAT_HTTP_HEADERS, metadata.getMap()),
          ignoreActiveSpan: true,
          tags: SERVER_TAGS,
        });
        traced = new CallSpan(span, 'server', method);
        frame = incomingFrame(span);
        inSpan(() => next(metadata));
      },
      onReceiveMessage(message: unknown, next: Next<unknown>) {
        if (traced) traced.received++;
        inSpan(() => next(message));
      },
      onReceiveHalfClose: inSpan,
      // Comes at the end of every call. After a status it changes nothing.
      onCancel: () => traced?.finish(statusOfAbortedCall(call), call),
    };
    const responder = {
      start: (next: Next<object>) => next(listener),
      sendMessage(message: unknown, next: Next<unknown>) {
        if (traced) traced.sent++;
        next(message);
      },
      sendStatus(status: Status, next: Next<Status>) {
        traced?.finish(status, call);
        next(status);
      },
    };
    return new ServerInterceptingCall(call as never, responder as never);
  };
}

/** Interceptors are not told why a call was cut off. */
function statusOfAbortedCall(call: ServerCall): Status {
  return Number(call.getDeadline()) <= Date.now() + DEADLINE_SLACK_MS
    ? { code: Code.DeadlineExceeded, details: 'Deadline exceeded' }
    : { code: Code.Cancelled, details: 'The call ended before its handler sent a status' };
}
