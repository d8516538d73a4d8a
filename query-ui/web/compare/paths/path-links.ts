import type { PathSpans } from '../../../../analysis/compare/call-paths';
import type { SpanNode, TraceTree } from '../../../../analysis/tree';
import { fieldTermOf } from '../../../../query-language/print';
import { tracePath } from '../../navigation/routes';

/** Keeps a query, with its escapes, well within what an address can hold. */
const MAX_NAMES_LENGTH = 500;

/** For the spans of the same service and operation, unless their names are too long to ask for. */
export function sameOperationQuery({ service, span }: SpanNode): string | undefined {
  if (service.length + span.name.length > MAX_NAMES_LENGTH) return undefined;
  return `${fieldTermOf('service', service)} ${fieldTermOf('operation', span.name)}`;
}

/** Opens the first of the spans, and marks the others. */
export function addressOfSpans(tree: TraceTree, { spanId, node, count }: PathSpans): string {
  const q = count > 1 ? sameOperationQuery(tree.nodes[node]) : undefined;
  return tracePath(tree.traceId, { span: spanId, q });
}
