import { DecodeError } from '../decode-error';
import type { DecodedBatch } from '../decoded-batch';
import type { Span } from '../span';

/** Where the spans of a file go. */
export interface SpanConsumer {
  /** Resolves when it is ready for the next span, which gives backpressure. */
  add(span: Span): Promise<void>;
  /** Called for invalid spans. The rest of the file is still read. */
  reject(count: number, reason: string): void;
}

/** The parsers do no I/O, so their caller also provides a file for what does not fit in memory. */
export interface FileConsumer extends SpanConsumer {
  createTemporaryFile(): TemporaryFile;
}

export interface TemporaryFile {
  append(bytes: Uint8Array): Promise<void>;
  read(position: number, length: number): Promise<Buffer>;
  close(): Promise<void>;
}

/** Returns the valid spans of a batch, and reports the rejected ones to the consumer. */
export function validSpans(
  where: string,
  consumer: SpanConsumer,
  decode: () => DecodedBatch,
): Span[] {
  const batch = orFileError(where, decode);
  if (batch.rejectedSpans > 0) {
    consumer.reject(batch.rejectedSpans, `${where}: ${withoutPosition(batch.rejectionReason)}`);
  }
  return batch.spans;
}

/** For a decode error that affects more than one span, such as one in their resource. */
export function orFileError<Result>(where: string, decode: () => Result): Result {
  try {
    return decode();
  } catch (error) {
    if (!(error instanceof DecodeError)) throw error;
    throw new FileError(withoutPosition(error.message), where);
  }
}

/** A decoder counts bytes from the start of the piece that it was given, not of the file. */
function withoutPosition(reason: string): string {
  return reason.replace(/ at byte \d+$/, '');
}

/** A file cannot be read any further. The message has the position, if known, and the cause. */
export class FileError extends Error {
  override readonly name = 'FileError';

  /** @param where such as "line 3, column 14" or "byte 512" */
  constructor(cause: string, where?: string) {
    super(where ? `${where}: ${cause}` : cause);
  }
}
