import { FORMAT_HTTP_HEADERS } from 'opentracing';
import { isOwnTraffic } from '../own-traffic';
import { headerChanges } from '../propagation/header-changes';
import { REQUEST } from '../propagation/header-merger';
import type { Frame } from '../scope-manager';
import type { Span } from '../span/span';
import type { Tracer } from '../tracer';
import { incomingFrame } from './frames';

interface Status {
  readonly code: number;
  readonly details?: string;
}

interface Metadata {
  clone(): Metadata;
  getMap(): Record<string, unknown>;
  get(key: string): unknown[];
  set(key: string, value: string): void;
  remove(key: string): void;
}

interface MethodDefinition {
  readonly path: string;
  readonly requestStream: boolean;
  readonly responseStream: boolean;
}

type Next<Value> = (value: Value) => void;

const enum Code {
  Ok = 0,
  Cancelled = 1,
  DeadlineExceeded = 4,
}

/** Indexed by code. */
const STATUS_NAMES = [
  'OK',
  'CANCELLED',
  'UNKNOWN',
  'INVALID_ARGUMENT',
  'DEADLINE_EXCEEDED',
  'NOT_FOUND',
  'ALREADY_EXISTS',
  'PERMISSION_DENIED',
  'RESOURCE_EXHAUSTED',
  'FAILED_PRECONDITION',
  'ABORTED',
  'OUT_OF_RANGE',
  'UNIMPLEMENTED',
  'INTERNAL',
  'UNAVAILABLE',
  'DATA_LOSS',
  'UNAUTHENTICATED',
];

/** The statuses that are gRPC's 5xx, and the one for a client that leaves early. */
const SERVER_ERRORS = new Set([
  'CANCELLED',
  'UNKNOWN',
  'DEADLINE_EXCEEDED',
  'UNIMPLEMENTED',
  'INTERNAL',
  'UNAVAILABLE',
  'DATA_LOSS',
]);

const MAX_DETAILS_LENGTH = 1024;
const CLIENT_TAGS = { 'span.kind': 'client' };
const SERVER_TAGS = { 'span.kind': 'server' };

/** `/shop.Stock/Reserve` is named `shop.Stock/Reserve`. */
function callName({ path }: MethodDefinition): string {
  return path.startsWith('/') ? path.slice(1) : path;
}

/** One side of one call. Messages are counted, not logged, so a stream's span does not grow. */
class CallSpan {
  sent = 0;
  received = 0;

  constructor(
    readonly span: Span,
    private readonly side: 'client' | 'server',
    private readonly method: MethodDefinition,
  ) {
    if (!span.isRecording()) return;
    const [service, name] = callName(method).split('/');
    span.addTags({ component: 'grpc', 'rpc.system': 'grpc', 'rpc.service': service });
    if (name) span.setTag('rpc.method', name);
  }

  finish(status: Status, call: { getPeer(): string }): void {
    const { span } = this;
    if (span.durationUs >= 0) return;
    try {
      if (span.isRecording()) this.#describeEnd(status, call.getPeer());
    } catch (error) {
      span.diagnostics.error('Could not describe the end of a gRPC call', error);
    }
    span.finish();
  }

  #describeEnd({ code, details }: Status, peer: string): void {
    const { span, method } = this;
    span.setTag('rpc.grpc.status_code', code);
    if (peer !== 'unknown') span.setTag('peer.address', peer);
    if (method.requestStream || method.responseStream) {
      span.setTag('rpc.messages_sent', this.sent).setTag('rpc.messages_received', this.received);
    }
    if (code === Code.Ok) return;
    const kind = STATUS_NAMES[code] ?? 'UNKNOWN';
    if (this.side === 'server' && !SERVER_ERRORS.has(kind)) return;
    const message = String(details ?? '').slice(0, MAX_DETAILS_LENGTH);
    span.setTag('error', true).log({ event: 'error', 'error.kind': kind, message });
  }
}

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

/** Interceptors do not get the reason why a call was aborted. */
function statusOfAbortedCall(call: ServerCall): Status {
  return Number(call.getDeadline()) <= Date.now() + DEADLINE_SLACK_MS
    ? { code: Code.DeadlineExceeded, details: 'Deadline exceeded' }
    : { code: Code.Cancelled, details: 'The call ended before its handler sent a status' };
}
