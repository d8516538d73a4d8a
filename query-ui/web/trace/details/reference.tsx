import type { JSX } from 'preact';
import { clipped } from '../../../../analysis/format';
import type { SpanNode, TraceTree } from '../../../../analysis/tree';
import type { JsonReference } from '../../../../proto/jaeger/json-types';
import { Link } from '../../navigation/link';
import { tracePath } from '../../navigation/routes';

interface Props {
  tree: TraceTree;
  /** The span that holds the reference. */
  node: SpanNode;
  reference: JsonReference;
  onOpen: (node: SpanNode) => void;
}

export function Reference(props: Props): JSX.Element {
  return (
    <dl class="tag">
      <dt>{props.reference.refType === 'CHILD_OF' ? 'Child of' : 'Follows from'}</dt>
      <dd>
        <Target {...props} />
      </dd>
    </dl>
  );
}

function Target({ tree, node, reference: { traceID, spanID }, onOpen }: Props): JSX.Element {
  if (traceID !== tree.traceId) {
    return <Link href={tracePath(traceID, { span: spanID })}>{spanID}, in another trace</Link>;
  }
  // The parent is asked first, since other spans may have its id too.
  const target =
    node.parent?.span.spanID === spanID
      ? node.parent
      : tree.nodes.find(({ span }) => span.spanID === spanID);
  if (!target) return <>{spanID}, which is not in this trace</>;
  return (
    <button type="button" class="link" onClick={() => onOpen(target)}>
      {clipped(`${target.process.serviceName}: ${target.span.operationName}`)}
    </button>
  );
}
