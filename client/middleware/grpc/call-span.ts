import { STATUS_ERROR } from '../../opentelemetry/span-methods';
import type { Span } from '../../span/span';
import { withoutBrackets } from '../http/conventions';

export interface Status {
  readonly code: number;
  readonly details?: string;
}

export interface MethodDefinition {
  readonly path: string;
  readonly requestStream: boolean;
  readonly responseStream: boolean;
}

export interface CallOptions {
  /** Whether to use OpenTelemetry's current attribute names. The middleware keeps the older ones. */
  readonly isStable?: boolean;
  /** The channel's, such as `dns:pricing:50051`. */
  readonly target?: string | undefined;
}

export const enum Code {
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
/** A target of one address. A list of them, or a socket's path, is recorded whole. */
const HOST_AND_PORT = /^(?:dns|ipv4|ipv6):(?:\/\/[^/]*\/)?(\[[^\]]+\]|[^:,]+)(?::(\d+))?$/;

/** `/shop.Stock/Reserve` is named `shop.Stock/Reserve`. */
export function callName({ path }: MethodDefinition): string {
  return path.startsWith('/') ? path.slice(1) : path;
}

/** One side of one call. Messages are counted, not logged, so a stream's span does not grow. */
export class CallSpan {
  sent = 0;
  received = 0;

  constructor(
    readonly span: Span,
    private readonly side: 'client' | 'server',
    private readonly method: MethodDefinition,
    private readonly options: CallOptions,
  ) {
    if (!span.isRecording()) return;
    if (options.isStable) {
      const [, host, port] = HOST_AND_PORT.exec(options.target ?? '') ?? [];
      span.setAttributes({
        'rpc.system.name': 'grpc',
        'rpc.method': callName(method),
        'server.address': host === undefined ? options.target : withoutBrackets(host),
        'server.port': port === undefined ? undefined : Number(port),
      });
      return;
    }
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
    const { isStable } = this.options;
    const kind = STATUS_NAMES[code] ?? 'UNKNOWN';
    if (isStable) span.setTag('rpc.response.status_code', kind);
    else span.setTag('rpc.grpc.status_code', code);
    if (!isStable && peer !== 'unknown') span.setTag('peer.address', peer);
    if (method.requestStream || method.responseStream) {
      span.setTag('rpc.messages_sent', this.sent).setTag('rpc.messages_received', this.received);
    }
    if (code === Code.Ok) return;
    if (this.side === 'server' && !SERVER_ERRORS.has(kind)) return;
    const message = String(details ?? '').slice(0, MAX_DETAILS_LENGTH);
    if (isStable) span.setStatus({ code: STATUS_ERROR, message }).setTag('error.type', kind);
    else span.setTag('error', true).log({ event: 'error', 'error.kind': kind, message });
  }
}
