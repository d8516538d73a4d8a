import { parseQuery } from '../../query-language/parse';
import type { Narrowing } from './explanation';

export interface Terms {
  /** What one span of the trace meets. */
  readonly onSpan?: string;
  /** What is true of the whole trace. It has no `OR` outside parentheses. */
  readonly onTrace?: string;
  /** The span that meets `onSpan` is known to meet the query too. */
  readonly isOnMatch?: boolean;
}

/**
 * One span must meet a whole query, so a condition on another span goes inside `trace.has`:
 *
 *     service=web  +  db.shard=7   →   service=web trace.has(db.shard=7)
 */
export function narrowingOf(query: string, { onSpan, onTrace, isOnMatch }: Terms): Narrowing {
  const withOnTrace = (term?: string): string => [term, onTrace].filter(Boolean).join(' ');
  const traceTerm = withOnTrace(onSpan && `trace.has(${onSpan})`);
  const isDirect = isOnMatch || query.trim() === '';
  return { query: narrowed(query, isDirect ? withOnTrace(onSpan) : traceTerm), traceTerm };
}

/** `query AND term`. If that is more than a query may be, the query alone, which finds no more than it did. */
export function narrowed(query: string, term: string): string {
  if (`${term} `.startsWith(`${query.trim()} `)) return term;
  try {
    const left = parseQuery(query).type === 'any' ? `(${query.trim()})` : query.trim();
    const both = `${left} ${term}`.trim();
    parseQuery(both);
    return both;
  } catch {
    return query;
  }
}
