import type { Condition } from './condition';

export class QuerySyntaxError extends Error {
  override readonly name = 'QuerySyntaxError';
  readonly status = 400;

  /** @param position where in the query, counted from 0 in UTF-16 units */
  constructor(
    readonly position: number,
    readonly expected: string,
  ) {
    super(`expected ${expected} at character ${position + 1}`);
  }
}

export function parseQuery(text: string): Condition {
  if (text.trim() === '') return { type: 'all', of: [] };
  throw new QuerySyntaxError(0, 'nothing');
}
