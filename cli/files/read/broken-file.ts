/** A file cannot be read any further. The message is the cause, after the position if it has one. */
export class BrokenFile extends Error {
  override readonly name = 'BrokenFile';

  /** @param where such as "line 3, column 14" or "byte 512" */
  constructor(cause: string, where?: string) {
    super(where ? `${where}: ${cause}` : cause);
  }
}
