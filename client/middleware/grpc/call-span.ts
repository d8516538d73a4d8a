import type { Span } from '../../span/span';

export interface Status {
  readonly code: number;
  readonly details?: string;
}

export interface Metadata {
  clone(): Metadata;
  getMap(): Record<string, unknown>;
  set(key: string, value: string): void;
}

export interface MethodDefinition {
  readonly path: string;
  readonly requestStream: boolean;
  readonly responseStream: boolean;
}

export type Next<Value> = (value: Value) => void;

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
