import type { Failure } from '../../../../analysis/measures/failures';
import type { SpanNode, TraceTree } from '../../../../analysis/tree';

/**
 * Every failed span: first those where a failure began, and then from each of them upwards.
 * @param failures the most severe first
 */
export function errorsFromOrigins({ nodes }: TraceTree, failures: readonly Failure[]): SpanNode[] {
  const origins = failures.map(({ origin }) => nodes[origin.node]);
  const ordered = new Set(origins);
  for (const origin of origins) {
    for (let above = origin.parent; above && !ordered.has(above); above = above.parent) {
      ordered.add(above);
    }
  }
  return [...ordered].filter(({ failed }) => failed);
}
