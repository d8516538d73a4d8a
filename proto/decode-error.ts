/** The input is not what its format allows. Decoders throw nothing else, whatever the bytes. */
export class DecodeError extends Error {
  override readonly name = 'DecodeError';

  constructor(message: string) {
    // A stack would say nothing about the input, and would make bad input costly to reject.
    const limit = Error.stackTraceLimit;
    Error.stackTraceLimit = 0;
    super(message);
    Error.stackTraceLimit = limit;
  }
}

/** The message would take too much memory once decoded. The sender must split it. */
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
