import { FORMAT_HTTP_HEADERS } from 'opentracing';
import { isOwnTraffic } from '../../own-traffic';
import type { Span } from '../../span/span';
import type { Tracer } from '../../tracer';
import {
  CallSpan,
  callName,
  type Metadata,
  type MethodDefinition,
  type Next,
  type Status,
} from './call-span';

const CLIENT_TAGS = { 'span.kind': 'client' };

/**
 * An interceptor for the `interceptors` option of a client, for calls of all four kinds.
 * @param grpc the `@grpc/grpc-js` module
 */
export function grpcClientTracing<Call>(
  tracer: Tracer,
  grpc: { readonly InterceptingCall: new (next: never, requester?: never) => Call },
): <Options extends { method_definition: MethodDefinition }>(
  options: Options,
  nextCall: (options: Options) => { getPeer(): string },
) => Call {
  const { InterceptingCall } = grpc ?? {};
  if (typeof InterceptingCall !== 'function') {
    throw new TypeError('grpcClientTracing needs the @grpc/grpc-js module as its second argument.');
  }
  const { scopeManager } = tracer;

  return (options, nextCall) => {
    const call = nextCall(options);
    if (isOwnTraffic()) return new InterceptingCall(call as never);
    const method = options.method_definition;
    const span = tracer.startSpan(callName(method), { tags: CLIENT_TAGS });
    const traced = new CallSpan(span, 'client', method);
    // Answers arrive in the context of the connection, which belongs to whichever call opened it.
    const frame = scopeManager.frame();
    const inCaller = <Value>(value: Value, next: Next<Value>) =>
      scopeManager.run(frame, () => next(value));

    const listener = {
      onReceiveMetadata: inCaller,
      onReceiveMessage(message: unknown, next: Next<unknown>) {
        // Null stands for the response that a failed call did not get.
        if (message !== null) traced.received++;
        inCaller(message, next);
      },
      onReceiveStatus(status: Status, next: Next<Status>) {
        traced.finish(status, call);
        inCaller(status, next);
      },
    };
    const requester = {
      start(metadata: Metadata, _: unknown, next: (metadata: Metadata, listener: object) => void) {
        next(withContext(tracer, span, metadata), listener);
      },
      sendMessage(message: unknown, next: Next<unknown>) {
        traced.sent++;
        next(message);
      },
    };
    return new InterceptingCall(call as never, requester as never);
  };
}

/** A copy, since callers reuse their metadata. */
function withContext(tracer: Tracer, span: Span, metadata: Metadata): Metadata {
  const carrier: Record<string, unknown> = {};
  tracer.inject(span, FORMAT_HTTP_HEADERS, carrier);
  const copy = metadata.clone();
  for (const key of Object.keys(carrier)) {
    try {
      copy.set(key, String(carrier[key]));
    } catch (error) {
      // It allows fewer names than HTTP does.
      tracer.diagnostics.error('Left out a header that gRPC does not allow', error);
    }
  }
  return copy;
}
