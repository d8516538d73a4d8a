import { displayAttributes, logFields } from '../../../proto/jaeger/from-model';
import { displayText } from '../../../proto/value-text';
import { childrenOf, endUsOf, type SpanNode, type TraceTree } from '../../tree';
import { patternText, textPattern } from './locations';

const MESSAGE_KEYS = [
  'exception.message',
  'otel.status_description',
  'error.message',
  'message',
  'error.object',
];

/** Follows a failure down. Of several failed children, the last to end is the one that spread. */
export function originBelow(tree: TraceTree, failed: SpanNode): SpanNode {
  let origin = failed;
  while (origin.hasFailedDescendant) {
    origin = childrenOf(tree, origin)
      .filter((child) => child.failed || child.hasFailedDescendant)
      .reduce((last, child) => (endUsOf(child) >= endUsOf(last) ? child : last));
  }
  return origin;
}

/** What began after the failure cannot have caused it. Callers count, whatever their clocks say. */
export function mayHaveCaused(node: SpanNode, origin: SpanNode): boolean {
  return node.startUs < endUsOf(origin) || isWithin(origin, node) || isWithin(node, origin);
}

export function isWithin(node: SpanNode, top: SpanNode): boolean {
  return node.index >= top.index && node.index <= top.index + top.descendantCount;
}

export function messageOf({ span }: SpanNode): string | undefined {
  const tags = displayAttributes(span).concat(span.events.flatMap(logFields));
  for (const messageKey of MESSAGE_KEYS) {
    const tag = tags.find(({ key }) => key === messageKey);
    if (tag) return patternText(textPattern(displayText(tag.value)));
  }
  return undefined;
}
