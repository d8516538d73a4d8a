import type { Span } from '../proto/span';
import type { Condition, InTraceCondition } from './condition';
import { IS_COUNTED, spansOnEdge } from './graph-fields';
import type { TraceGroups } from './groups/trace-groups';
import type { SpanTree } from './span-tree';

/** One trace in memory, as a condition on a span's place in it sees it. */
export interface WholeTrace {
  /** As they are stored, in any order: log records and unfinished copies too. */
  readonly rows: readonly Span[];
  /** The rows that stand for a span. One that was sent twice is here twice. */
  readonly spans: readonly Span[];
  tree(): SpanTree;
  groups(): TraceGroups;
  /** Those of `spans` that meet the `where` of a condition, by themselves or through their logs. */
  select(where: Condition): ReadonlySet<Span>;
  /** Like `trace.has`, which a log also meets if its span is missing. */
  has(where: Condition): boolean;
}

/** Those of `trace.spans` that meet the condition. It runs once for each trace. */
export function spansMeeting(condition: InTraceCondition, trace: WholeTrace): ReadonlySet<Span> {
  switch (condition.asks) {
    case 'parent':
    case 'ancestor':
    case 'child':
    case 'descendant':
      return trace.tree().having(condition.asks, trace.select(condition.where));
    case 'any-span':
      return new Set(trace.has(condition.where) ? trace.spans : []);
    case 'edge-to':
    case 'edge-from':
      return spansOnEdge(condition.asks, condition.pattern, trace.select(IS_COUNTED), trace.tree());
    default:
      return trace.groups().select(condition.asks, condition.pattern, trace.spans);
  }
}
