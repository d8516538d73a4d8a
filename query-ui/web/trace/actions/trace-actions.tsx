import type { JSX } from 'preact';
import type { TraceTree } from '../../../analysis/tree';

export function TraceActions(_: { tree: TraceTree; isStored: boolean }): JSX.Element {
  return <div />;
}
