import type { Sender } from '../failures/latest-failures';
import type { Rejection } from '../failures/rejections';

/** Takes a request's protobuf and gives the answer's. It may throw a `GrpcError`. */
export type GrpcMethod = (request: Buffer, call: GrpcCall) => Promise<Buffer>;

/** By path: `/package.Service/Method`. All are unary. */
export type GrpcMethods = Readonly<Record<string, GrpcMethod>>;

export interface GrpcCall {
  readonly path: string;
  readonly peer: string;
  readonly sender: Sender;
  header(name: string): string | undefined;
}

export interface GrpcRules {
  /** Refuses a call by rejecting with a `GrpcError`. */
  admit(call: GrpcCall): Promise<void>;
  /** Memory for a large message while it arrives. `grow` refuses the call by throwing a `GrpcError`. */
  reserve(sender: Sender): { grow(bytes: number): void; release(): void };
  maxMessageBytes(): number;
  /** For a call that was refused with no `GrpcError`, by the library or for its limits. */
  onRejection(path: string, rejection: Omit<Rejection, 'protocol'>): void;
  /** Calls the listener whenever that may have changed. */
  onChange(listener: () => void): void;
}

export const GrpcCode = {
  invalidArgument: 3,
  permissionDenied: 7,
  resourceExhausted: 8,
  internal: 13,
  unavailable: 14,
  unauthenticated: 16,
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
