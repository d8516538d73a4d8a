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
