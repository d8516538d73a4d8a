/** The input is not what its format allows. Decoders throw nothing else, whatever the bytes. */
export class DecodeError extends Error {
  override readonly name = 'DecodeError';

  constructor(message: string) {
    // A stack would say nothing about the input, and would make bad input costly to refuse.
    const limit = Error.stackTraceLimit;
    Error.stackTraceLimit = 0;
    super(message);
    Error.stackTraceLimit = limit;
  }
}

/** The message would take too much memory once decoded. It is refused whole, to be sent in parts. */
export class TooLargeError extends DecodeError {}

/**
 * How many nested parts (spans, attributes, values, events) a message of this size may have. A part
 * can take two bytes on the wire and a hundred in memory; in real spans it takes more than ten.
 */
export function maxPartsIn(messageBytes: number): number {
  return Math.max(500_000, messageBytes / 8);
}

export function tooManyParts(messageBytes: number): TooLargeError {
  return new TooLargeError(`it has more than ${Math.floor(maxPartsIn(messageBytes))} nested parts`);
}

/** Whether it costs only the span in which it was met, and not the whole message. */
export function isSpanError(error: unknown): error is DecodeError {
  return error instanceof DecodeError && !(error instanceof TooLargeError);
}
