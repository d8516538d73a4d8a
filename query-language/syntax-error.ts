export class QuerySyntaxError extends Error {
  override readonly name = 'QuerySyntaxError';
  readonly status = 400;

  /** @param position where in the query, counted from 0 in UTF-16 units */
  constructor(
    readonly position: number,
    readonly expected: string,
    found?: string,
  ) {
    super(`expected ${expected} at character ${position + 1}${found ? `, found ${found}` : ''}`);
  }
}
