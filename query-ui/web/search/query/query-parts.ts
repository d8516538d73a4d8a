import { parseTraceId } from '../../../../proto/ids';
import type { Condition } from '../../../../query-language/condition';
import { parseQuery, QuerySyntaxError } from '../../../../query-language/parse';
import { tokensOf } from '../../../../query-language/tokens';

/** What a control beside the query box may read and replace. */
export type QueryField =
  'service' | 'operation' | 'duration' | 'error' | `trace-${'duration' | 'error'}`;

/** The condition, or what is wrong with the text. */
export function parsed(query: string): Condition | QuerySyntaxError {
  try {
    return parseQuery(query);
  } catch (error) {
    if (error instanceof QuerySyntaxError) return error;
    throw error;
  }
}

export function syntaxErrorIn(query: string): QuerySyntaxError | undefined {
  const result = parsed(query);
  return result instanceof QuerySyntaxError ? result : undefined;
}

const INFIXES = ['operator', 'relation'];

/**
 * The conditions that must all hold, each as it was typed. Takes half-typed text too.
 *
 *     a=1 AND NOT b (c OR d)   →   a=1 | NOT b | (c OR d)
 *     a OR b                   →   (a OR b)
 */
export function partsOf(query: string): string[] {
  const ranges: { from: number; to: number }[] = [];
  let [depth, previous] = [0, 'and'];
  for (const { type, from, to } of tokensOf(query).slice(0, -1)) {
    if (depth === 0 && type === 'or') return [`(${query.trim()})`];
    const goesOn =
      depth > 0 || INFIXES.includes(type) || [...INFIXES, 'not', 'has'].includes(previous);
    const last = ranges.at(-1);
    if (goesOn && last) last.to = to;
    else if (type !== 'and') ranges.push({ from, to });
    if (type === '(' || type === '{') depth++;
    if ((type === ')' || type === '}') && depth > 0) depth--;
    previous = type;
  }
  return ranges.map(({ from, to }) => query.slice(from, to));
}

export function partsAbout(query: string, ...fields: QueryField[]): string[] {
  // Of `{service=a} AND {service=b}`, neither part says what every match is.
  return partsOf(query)
    .filter((part) => !hasBraces(part))
    .filter((part) => fields.some((field) => isAbout(parsed(part), field)));
}

export function hasBraces(query: string): boolean {
  return tokensOf(query).some(({ type }) => type === '{');
}

/** The query with `terms` where it spoke of these subjects, or else at its end. */
export function replacing(query: string, fields: QueryField[], terms: string[] = []): string {
  const [parts, old] = [partsOf(query), partsAbout(query, ...fields)];
  if (old.length + terms.length === 0) return query;
  const kept = parts.filter((part) => !old.includes(part));
  return kept
    .toSpliced(old.length > 0 ? parts.indexOf(old[0]) : kept.length, 0, ...terms)
    .join(' ');
}

/** Adds a limit on the trace's duration. Of two limits where one implies the other, the stricter stays. */
export function withTraceDuration(query: string, term: string): string {
  const parts = partsOf(query);
  if (parts.some((part) => impliesDuration(part, term))) return query;
  return [...parts.filter((part) => !impliesDuration(term, part)), term].join(' ');
}

function impliesDuration(stricter: string, looser: string): boolean {
  const [a, b] = [stricter, looser].map(parsed);
  if (!('minUs' in a && 'minUs' in b)) return false;
  const areOfTrace = a.type === 'trace-duration' && b.type === 'trace-duration';
  return areOfTrace && a.minUs >= b.minUs && a.maxUs <= b.maxUs;
}

function isAbout(condition: Condition | QuerySyntaxError, field: QueryField): boolean {
  if (condition instanceof QuerySyntaxError) return false;
  if ('of' in condition) return [condition.of].flat().every((each) => isAbout(each, field));
  return [field, `${field}-like`, `${field}-regex`].includes(condition.type);
}

const TRACEPARENT = /^[0-9a-f]{2}-([0-9a-f]{32})-[0-9a-f]{16}-[0-9a-f]{2}$/i;
/** As in the query language: fewer hex digits are more likely a word or a number. */
const MIN_DIGITS = 14;

/** The 32 digits, if the text is nothing but a trace id or a `traceparent` header's value. */
export function traceIdIn(text: string): string | undefined {
  const digits = withoutTraceparent(text);
  return digits.length >= MIN_DIGITS ? parseTraceId(digits) : undefined;
}

export function withoutTraceparent(text: string): string {
  return text.trim().replace(TRACEPARENT, '$1');
}
