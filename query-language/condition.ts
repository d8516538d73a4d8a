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
  | { readonly type: 'kind'; readonly kind: SpanKind }
  | { readonly type: 'error' }
  /** The span's own duration, not the trace's. Both ends are inclusive. */
  | { readonly type: 'duration'; readonly minUs: number; readonly maxUs: number }
  | { readonly type: 'tag'; readonly key: string; readonly text: string }
  | { readonly type: 'tag-like'; readonly key: string; readonly pattern: Pattern }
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
  | { readonly type: 'trace-has'; readonly where: Condition };

export function isTraceCondition(condition: Condition): condition is TraceCondition {
  return condition.type.startsWith('trace-') && condition.type !== 'trace-id';
}

export function needsWholeTrace(condition: Condition): boolean {
  if (condition.type === 'not') return needsWholeTrace(condition.of);
  return 'of' in condition ? condition.of.some(needsWholeTrace) : isTraceCondition(condition);
}

/** What each `trace.has` in the condition asks for. */
export function spansAskedFor(condition: Condition): Condition[] {
  if ('of' in condition) return [condition.of].flat().flatMap(spansAskedFor);
  return condition.type === 'trace-has' ? [condition.where] : [];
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
  if (isTraceCondition(condition)) return { type: result ? 'all' : 'any', of: [] };
  if (!('of' in condition)) return condition;
  return condition.type === 'not'
    ? { type: 'not', of: withoutTraceConditions(condition.of, !result) }
    : {
        type: condition.type,
        of: condition.of.map((part) => withoutTraceConditions(part, result)),
      };
}
