import type { Condition } from '../../../../query-language/condition';
import { parseQuery, QuerySyntaxError } from '../../../../query-language/parse';
import { tokensOf } from '../../../../query-language/tokens';

/** What a control beside the query box may read and replace. */
export type Subject =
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

export function mistakeIn(query: string): QuerySyntaxError | undefined {
  const result = parsed(query);
  return result instanceof QuerySyntaxError ? result : undefined;
}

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
      depth > 0 || type === 'operator' || previous === 'operator' || previous === 'not';
    const last = ranges.at(-1);
    if (goesOn && last) last.to = to;
    else if (type !== 'and') ranges.push({ from, to });
    if (type === '(') depth++;
    if (type === ')' && depth > 0) depth--;
    previous = type;
  }
  return ranges.map(({ from, to }) => query.slice(from, to));
}

export function partsAbout(query: string, ...subjects: Subject[]): string[] {
  return partsOf(query).filter((part) =>
    subjects.some((subject) => isAbout(parsed(part), subject)),
  );
}

/** The query with `terms` where it spoke of these subjects, or else at its end. */
export function replacing(query: string, subjects: Subject[], terms: string[] = []): string {
  const [parts, old] = [partsOf(query), partsAbout(query, ...subjects)];
  if (old.length + terms.length === 0) return query;
  const kept = parts.filter((part) => !old.includes(part));
  return kept
    .toSpliced(old.length > 0 ? parts.indexOf(old[0]) : kept.length, 0, ...terms)
    .join(' ');
}

function isAbout(condition: Condition | QuerySyntaxError, subject: Subject): boolean {
  if (condition instanceof QuerySyntaxError) return false;
  if ('of' in condition) return [condition.of].flat().every((each) => isAbout(each, subject));
  return condition.type === subject || condition.type === `${subject}-like`;
}
