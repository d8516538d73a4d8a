import { FORMAT_HTTP_HEADERS } from 'opentracing';
import { headerChanges } from '../../propagation/header-changes';
import { REQUEST } from '../../propagation/header-merger';
import type { Frame } from '../../scope-manager';
import type { Span } from '../../span/span';
import type { Tracer } from '../../tracer';
import type { SpanOptions } from '../../tracer-options';
import { incomingFrame, isSuppressed } from '../frames';
import {
  type CallOptions,
  CallSpan,
  Code,
  callName,
  type MethodDefinition,
  type Status,
} from './call-span';

interface Metadata {
  clone(): Metadata;
  getMap(): Record<string, unknown>;
  get(key: string): unknown[];
  set(key: string, value: string): void;
  remove(key: string): void;
}

type Next<Value> = (value: Value) => void;

export interface GrpcClientModule<Call = unknown> {
  readonly InterceptingCall: new (next: never, requester?: never) => Call;
}

export interface GrpcServerModule<Call = unknown> {
  readonly ServerInterceptingCall: new (next: never, responder?: never) => Call;
}

type ClientInterceptor<Call> = <Options extends { method_definition: MethodDefinition }>(
  options: Options,
  nextCall: (options: Options) => { getPeer(): string },
) => Call;

type ServerInterceptor<Call> = (method: MethodDefinition, call: ServerCall) => Call;

// Registered, so that `register` knows the interceptors of another copy of this package.
const TRACES = Symbol.for('spanline.grpc-interceptor.v1');

export function isTracingInterceptor(interceptor: unknown): boolean {
  return typeof interceptor === 'function' && TRACES in interceptor;
}

const CLIENT_TAGS = { 'span.kind': 'client' };
const SERVER_TAGS = { 'span.kind': 'server' };

/**
 * An interceptor for the `interceptors` option of a client, for calls of all four kinds.
 * @param grpc the `@grpc/grpc-js` module
 */
export function grpcClientTracing<Call>(
  tracer: Tracer,
  grpc: GrpcClientModule<Call>,
): ClientInterceptor<Call> {
  if (typeof grpc?.InterceptingCall !== 'function') {
    throw new TypeError('grpcClientTracing needs the @grpc/grpc-js module as its second argument.');
  }
  return Object.assign(clientInterceptor(tracer, grpc, {}), { [TRACES]: true });
}

export function clientInterceptor<Call>(
  tracer: Tracer,
  { InterceptingCall }: GrpcClientModule<Call>,
  callOptions: CallOptions,
): ClientInterceptor<Call> {
  const { scopeManager } = tracer;

  return (options, nextCall) => {
    const call = nextCall(options);
    const method = options.method_definition;
    const span = isSuppressed(tracer)
      ? undefined
      : startCall(tracer, method, { tags: CLIENT_TAGS });
    if (!span) return new InterceptingCall(call as never);
    const traced = new CallSpan(span, 'client', method, callOptions);
    // Responses arrive in the context of the connection, which belongs to whichever call opened it.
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

function startCall(
  tracer: Tracer,
  method: MethodDefinition,
  options: SpanOptions,
): Span | undefined {
  try {
    return tracer.startSpan(callName(method), options);
  } catch (error) {
    tracer.diagnostics.error('Could not trace a gRPC call', error);
    return undefined;
  }
}

/** A copy, since callers reuse their metadata. */
function withContext(tracer: Tracer, span: Span, metadata: Metadata): Metadata {
  const given = Object.keys(metadata.getMap()).map((key) => [key, metadata.get(key)] as const);
  const copy = metadata.clone();
  for (const [key, value] of headerChanges(tracer, span, FORMAT_HTTP_HEADERS, given, REQUEST)) {
    try {
      if (value === undefined) copy.remove(key);
      else copy.set(key, String(value));
    } catch (error) {
      // It allows fewer names than HTTP does.
      tracer.diagnostics.error('Left out a header that gRPC does not allow', error);
    }
  }
  return copy;
}

interface ServerCall {
  getPeer(): string;
  getDeadline(): Date | number;
}

/** The client's timer started before the server's, so its reset comes just ahead of the deadline. */
const DEADLINE_SLACK_MS = 10;

/**
 * An interceptor for the `interceptors` option of a server, for calls of all four kinds. List it
 * first, so that it sees the calls that other interceptors refuse.
 * @param grpc the `@grpc/grpc-js` module, 1.10 or later
 */
export function grpcServerTracing<Call>(
  tracer: Tracer,
  grpc: GrpcServerModule<Call>,
): ServerInterceptor<Call> {
  if (typeof grpc?.ServerInterceptingCall !== 'function') {
    throw new TypeError(
      'grpcServerTracing needs the @grpc/grpc-js module, 1.10 or later, as its second argument.',
    );
  }
  return Object.assign(serverInterceptor(tracer, grpc, {}), { [TRACES]: true });
}

export function serverInterceptor<Call>(
  tracer: Tracer,
  { ServerInterceptingCall }: GrpcServerModule<Call>,
  callOptions: CallOptions,
): ServerInterceptor<Call> {
  return (method, call) => {
    // Both are set once the metadata, which names the parent, has come.
    let traced: CallSpan | undefined;
    let frame: Frame | undefined;
    const inSpan = (work: () => void) => (frame ? tracer.scopeManager.run(frame, work) : work());

    const listener = {
      onReceiveMetadata(metadata: Metadata, next: Next<Metadata>) {
        const span = startCall(tracer, method, {
          childOf: tracer.extract(FORMAT_HTTP_HEADERS, metadata.getMap()),
          ignoreActiveSpan: true,
          tags: SERVER_TAGS,
        });
        traced = span && new CallSpan(span, 'server', method, callOptions);
        frame = span && incomingFrame(span);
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

/** Interceptors do not get the reason why a call was aborted. */
function statusOfAbortedCall(call: ServerCall): Status {
  return Number(call.getDeadline()) <= Date.now() + DEADLINE_SLACK_MS
    ? { code: Code.DeadlineExceeded, details: 'Deadline exceeded' }
    : { code: Code.Cancelled, details: 'The call ended before its handler sent a status' };
}
