import type { JSX } from 'preact';
import { clipped } from '../../../../analysis/format';
import type { SpanNode, TraceTree } from '../../../../analysis/tree';
import { shortTraceId } from '../../../../proto/ids';
import type { Reference } from '../../../../proto/jaeger/conventions';
import { Link } from '../../navigation/link';
import { tracePath } from '../../navigation/routes';

interface Props {
  tree: TraceTree;
  /** The span that holds the reference. */
  node: SpanNode;
  reference: Reference;
  onOpen: (node: SpanNode) => void;
}

export function ReferenceRow(props: Props): JSX.Element {
  return (
    <dl class="tag">
      <dt>{props.reference.childOf ? 'Child of' : 'Follows from'}</dt>
      <dd>
        <Target {...props} />
      </dd>
    </dl>
  );
}

function Target({ tree, node, reference: { traceId, spanId }, onOpen }: Props): JSX.Element {
  if (traceId !== node.span.traceId) {
    return (
      <Link href={tracePath(shortTraceId(traceId), { span: spanId })}>
        {spanId}, in another trace
      </Link>
    );
  }
  // The parent is checked first, since other spans may have its id too.
  const target =
    node.parent?.span.spanId === spanId
      ? node.parent
      : tree.nodes.find(({ span }) => span.spanId === spanId);
  if (!target) return <>{spanId}, which is not in this trace</>;
  return (
    <button type="button" class="link" onClick={() => onOpen(target)}>
      {clipped(`${target.service}: ${target.span.name}`)}
    </button>
  );
}
