import type { JSX } from 'preact';
import type { SpanNode, TraceTree } from '../../../analysis/tree';

export function SelfTimeTable(_: {
  tree: TraceTree;
  parameters: URLSearchParams;
  onOpen: (node: SpanNode) => void;
}): JSX.Element {
  return <div />;
}
