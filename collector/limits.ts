const MIB = 1024 * 1024;

export interface Limits {
  /** Of a request or a gRPC message, both as sent and once inflated. */
  readonly maxBodyBytes: number;
  /** Of a span, and of each of its events and links; also the number of those. */
  readonly maxAttributes: number;
  /** In characters or bytes. It holds for names and keys too. */
  readonly maxValueLength: number;
  readonly maxNesting: number;
}

export const DEFAULT_LIMITS: Limits = {
  maxBodyBytes: 16 * MIB,
  maxAttributes: 4096,
  maxValueLength: MIB,
  maxNesting: 32,
};
