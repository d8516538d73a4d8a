import { DecodeError } from '../../../proto/decode-error';
import type { DecodedBatch } from '../../../proto/decoded-batch';
import type { Span } from '../../../proto/span';
import { BrokenFile } from './broken-file';

/** Where the spans of a file go. */
export interface SpanConsumer {
  /** Resolves when there is room for the next. */
  add(span: Span): Promise<void>;
  /** Hears of spans that cannot be used. The rest of the file is still read. */
  reject(count: number, reason: string): void;
}

/** The good spans of a batch. The sink hears of the others. */
export function usable(where: string, sink: SpanConsumer, decode: () => DecodedBatch): Span[] {
  const batch = orBroken(where, decode);
  if (batch.rejectedSpans > 0) {
    sink.reject(batch.rejectedSpans, `${where}: ${withoutPosition(batch.rejectionReason)}`);
  }
  return batch.spans;
}

/** For a fault that is more than one span's, such as in their resource. */
export function orBroken<Result>(where: string, decode: () => Result): Result {
  try {
    return decode();
  } catch (error) {
    if (!(error instanceof DecodeError)) throw error;
    throw new BrokenFile(withoutPosition(error.message), where);
  }
}

/** A decoder counts bytes from the start of the piece that it was given, not of the file. */
function withoutPosition(reason: string): string {
  return reason.replace(/ at byte \d+$/, '');
}
