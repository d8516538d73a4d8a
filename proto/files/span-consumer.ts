import { DecodeError } from '../decode-error';
import type { DecodedBatch } from '../decoded-batch';
import type { Span } from '../span';

/** Where the spans of a file go. */
export interface SpanConsumer {
  /** Resolves when there is room for the next. */
  add(span: Span): Promise<void>;
  /** Hears of spans that cannot be used. The rest of the file is still read. */
  reject(count: number, reason: string): void;
}

/** The parsers do no I/O, so their caller also gives them a place for what exceeds memory. */
export interface FileConsumer extends SpanConsumer {
  createTemporaryFile(): TemporaryFile;
}

export interface TemporaryFile {
  append(bytes: Uint8Array): Promise<void>;
  read(position: number, length: number): Promise<Buffer>;
  close(): Promise<void>;
}

/** The good spans of a batch. The consumer hears of the others. */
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

/** For an error that is more than one span's, such as in their resource. */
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

/** A file cannot be read any further. The message is the cause, after the position if it has one. */
export class FileError extends Error {
  override readonly name = 'FileError';

  /** @param where such as "line 3, column 14" or "byte 512" */
  constructor(cause: string, where?: string) {
    super(where ? `${where}: ${cause}` : cause);
  }
}
