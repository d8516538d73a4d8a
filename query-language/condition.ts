import type { Pattern } from '../proto/pattern';
import type { SpanKind } from '../proto/span';

export type { Pattern };

/** A condition on one span. evaluate.ts defines what each means. */
export type Condition =
  | { readonly type: 'all' | 'any'; readonly of: readonly Condition[] }
  | { readonly type: 'not'; readonly of: Condition }
  | SpanCondition
  | TraceCondition;

export type SpanCondition =
  | { readonly type: 'service' | 'operation'; readonly name: string }
  | { readonly type: 'service-like' | 'operation-like'; readonly pattern: Pattern }
  /** A `regex` is in RE2's syntax, and must match the whole name or value. */
  | { readonly type: 'service-regex' | 'operation-regex'; readonly regex: string }
  | { readonly type: 'kind'; readonly kind: SpanKind }
  | { readonly type: 'error' }
  /** The span's own duration, not the trace's. Both ends are inclusive. */
  | { readonly type: 'duration'; readonly minUs: number; readonly maxUs: number }
  | { readonly type: 'tag'; readonly key: string; readonly text: string }
  | { readonly type: 'tag-like'; readonly key: string; readonly pattern: Pattern }
  | { readonly type: 'tag-regex'; readonly key: string; readonly regex: string }
  | TagComparison
  /** Matches anywhere in a name or a value, ignoring case. The pattern is in lower case. */
  | { readonly type: 'text'; readonly pattern: Pattern }
  | { readonly type: 'trace-id'; readonly traceId: string };

export interface TagComparison {
  readonly type: 'tag-compare';
  readonly key: string;
  readonly operator: '<' | '<=' | '>' | '>=';
  /** A bigint where a double would lose digits. */
  readonly number: number | bigint;
}

/** These need all of the span's trace. Both ends of a range are inclusive. */
export type TraceCondition =
  | { readonly type: 'trace-duration'; readonly minUs: number; readonly maxUs: number }
  | { readonly type: 'trace-spans'; readonly min: number; readonly max: number }
  | { readonly type: 'trace-error' }
  | { readonly type: 'trace-service'; readonly pattern: Pattern }
  /** Some span of the trace meets `where`, which is about that span alone. */
  | { readonly type: 'trace-has'; readonly where: Condition }
  | InTraceCondition;

/**
 * About one span, given its whole trace. No store evaluates these: it narrows by `loosened`, and then
 * hands over the trace's rows. To add one, add its shape here and its case to in-trace.ts.
 */
export type InTraceCondition = { readonly type: 'in-trace' } & (
  | {
      /** The span has such a relative that meets `where`. `any-span` is any of its trace, itself too. */
      readonly asks: Relative | 'any-span';
      readonly where: Condition;
    }
  /** The service graph counts it on an edge to a peer, or from one, whose `type:name` fits. */
  | { readonly asks: 'edge-to' | 'edge-from'; readonly pattern: Pattern }
  /** What groups/roles.ts says of it, as a text, fits. */
  | { readonly asks: GroupField; readonly pattern: Pattern }
);

export type GroupField = 'error' | 'statement' | 'repeated' | 'endpoint' | 'root';

export type Relative = 'parent' | 'ancestor' | 'child' | 'descendant';

export function isTraceCondition(condition: Condition): condition is TraceCondition {
  const { type } = condition;
  return type === 'in-trace' || (type.startsWith('trace-') && type !== 'trace-id');
}

/** Whether it can be evaluated only with all rows of the trace in memory. */
export function needsTraceRows(condition: Condition): boolean {
  if (!('of' in condition)) return condition.type === 'in-trace';
  return [condition.of].flat().some(needsTraceRows);
}

export function needsWholeTrace(condition: Condition): boolean {
  if (condition.type === 'not') return needsWholeTrace(condition.of);
  return 'of' in condition ? condition.of.some(needsWholeTrace) : isTraceCondition(condition);
}

/** What the condition asks of other spans, as with `trace.has`, at any depth. */
export function spansAskedFor(condition: Condition): Condition[] {
  if ('of' in condition) return [condition.of].flat().flatMap(spansAskedFor);
  return 'where' in condition ? [condition.where, ...spansAskedFor(condition.where)] : [];
}

/**
 * Three-valued logic, for a caller that can evaluate only some of the parts: undefined means unknown.
 * So `false AND unknown` is false, and `NOT unknown` is unknown.
 */
export function decide(
  condition: Condition,
  answer: (part: SpanCondition | TraceCondition) => boolean | undefined,
): boolean | undefined {
  if (!('of' in condition)) return answer(condition);
  if (condition.type === 'not') {
    const inner = decide(condition.of, answer);
    return inner === undefined ? undefined : !inner;
  }
  const decisive = condition.type === 'any';
  let result: boolean | undefined = !decisive;
  for (const part of condition.of) {
    const each = decide(part, answer);
    if (each === decisive) return decisive;
    if (each === undefined) result = undefined;
  }
  return result;
}

/**
 * A stricter condition that needs no trace: a span that meets it also meets the original, whatever
 * the rest of its trace is.
 * @param result the constant that replaces each condition on the trace; it is inverted under a NOT
 */
export function withoutTraceConditions(condition: Condition, result = false): Condition {
  return replaceParts(condition, (part, isWanted) =>
    isTraceCondition(part) ? constant(result === isWanted) : part,
  );
}

/**
 * A looser condition that every store can evaluate: a span that meets the original also meets it.
 *
 *     {service=web} > {service=db}   →   service=db trace.has(service=web)
 */
export function loosened(condition: Condition): Condition {
  if (!needsTraceRows(condition)) return condition;
  return replaceParts(condition, (part, isWanted) => {
    if (part.type !== 'in-trace') return part;
    if (!isWanted || !('where' in part)) return constant(isWanted);
    return { type: 'trace-has', where: withoutTraceConditions(part.where, true) };
  });
}

/** @param replace gets each part that has no parts, and whether an even number of NOTs is above it */
export function replaceParts(
  where: Condition,
  replace: (part: Condition, isWanted: boolean) => Condition,
  isWanted = true,
): Condition {
  if (where.type === 'not') return { type: 'not', of: replaceParts(where.of, replace, !isWanted) };
  if (!('of' in where)) return replace(where, isWanted);
  return { type: where.type, of: where.of.map((part) => replaceParts(part, replace, isWanted)) };
}

function constant(result: boolean): Condition {
  return { type: result ? 'all' : 'any', of: [] };
}
