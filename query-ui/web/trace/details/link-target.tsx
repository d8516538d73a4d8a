import type { JSX } from 'preact';
import { clipped } from '../../../../analysis/format';
import type { SpanNode, TraceTree } from '../../../../analysis/tree';
import { shortTraceId } from '../../../../proto/ids';
import type { Reference } from '../../../../proto/jaeger/conventions';
import { Link } from '../../navigation/link';
import { tracePath } from '../../navigation/routes';

/** The address of a span of the opened file, or undefined if the file does not have its trace. */
export type AddressInFile = (traceId: string, spanId: string) => string | undefined;

interface Props {
  tree: TraceTree;
  node: SpanNode;
  reference: Reference;
  addressInFile?: AddressInFile;
  onOpen: (node: SpanNode, click: MouseEvent) => void;
}

/** Where a reference of `node` leads. */
export function LinkTarget({ tree, node, reference, addressInFile, onOpen }: Props): JSX.Element {
  const { spanId } = reference;
  if (reference.traceId !== node.span.traceId) {
    const traceId = shortTraceId(reference.traceId);
    const stored = tracePath(traceId, { span: spanId });
    const address = addressInFile ? addressInFile(traceId, spanId) : stored;
    if (address) return <Link href={address}>{spanId}, in another trace</Link>;
    return (
      <>
        {spanId}, in a trace that is not in this file. <Link href={stored}>Look on the server</Link>
      </>
    );
  }
  // The parent is checked first, since other spans may have its id too.
  const target =
    node.parent?.span.spanId === spanId
      ? node.parent
      : tree.nodes.find(({ span }) => span.spanId === spanId);
  if (!target) {
    const where = tree.omittedSpanCount > 0 ? 'among the spans that were read' : 'in this trace';
    return <>{`${spanId}, which is not ${where}`}</>;
  }
  return (
    <button type="button" class="link" onClick={(click) => onOpen(target, click)}>
      {clipped(`${target.service}: ${target.span.name}`)}
    </button>
  );
}
