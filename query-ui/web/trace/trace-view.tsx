import type { JSX } from 'preact';
import { useLayoutEffect, useMemo, useRef } from 'preact/hooks';
import { clipped } from '../../analysis/format';
import { summarize } from '../../analysis/summary';
import type { TraceTree } from '../../analysis/tree';
import { addressWith, correctAddress, type Visit } from '../navigation/history';
import { linkedSpanId, tracePath } from '../navigation/routes';
import { useTitle } from '../navigation/use-title';
import { SpanDetails } from './details/span-details';
import { Timeline } from './timeline/timeline';
import { TraceHeader } from './trace-header';
import { useTreeState } from './use-tree-state';
import './trace.css';

interface Props {
  tree: TraceTree;
  visit: Visit;
  /** False for a trace from a file, which the server knows nothing of. */
  isStored: boolean;
}

export function TraceView({ tree, visit, isStored }: Props): JSX.Element {
  const summary = useMemo(() => summarize(tree), [tree]);
  const state = useTreeState(tree, linkedSpanId(visit.parameters));
  const scroller = useRef<HTMLDivElement>(null);
  useTitle(clipped(`${summary.rootService}: ${summary.rootOperation}`));

  // The id is the server's spelling, whatever case or padding the link had.
  const span = state.detailsOpen ? state.cursor.span.spanID : undefined;
  const address = isStored ? tracePath(tree.traceId, { span }) : addressWith({ span });
  useLayoutEffect(() => correctAddress(address), [address]);

  function closeDetails(): void {
    state.closeDetails();
    scroller.current?.focus();
  }

  return (
    <div class="trace-view">
      <TraceHeader summary={summary} />
      <div class="trace-body">
        <Timeline tree={tree} state={state} scroller={scroller} />
        {state.detailsOpen && (
          <SpanDetails tree={tree} node={state.cursor} onOpen={state.open} onClose={closeDetails} />
        )}
      </div>
    </div>
  );
}
