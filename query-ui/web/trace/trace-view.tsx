import type { JSX } from 'preact';
import { useLayoutEffect, useMemo, useRef } from 'preact/hooks';
import { clipped } from '../../analysis/format';
import { summarize } from '../../analysis/summary';
import type { TraceTree } from '../../analysis/tree';
import { correctAddress } from '../navigation/history';
import { tracePath } from '../navigation/routes';
import { useTitle } from '../navigation/use-title';
import { SpanDetails } from './details/span-details';
import { Timeline } from './timeline/timeline';
import { TraceHeader } from './trace-header';
import { useTreeState } from './use-tree-state';
import './trace.css';

interface Props {
  tree: TraceTree;
  linkedSpanId?: string;
}

export function TraceView({ tree, linkedSpanId }: Props): JSX.Element {
  const summary = useMemo(() => summarize(tree), [tree]);
  const state = useTreeState(tree, linkedSpanId);
  const scroller = useRef<HTMLDivElement>(null);
  useTitle(clipped(`${summary.rootService}: ${summary.rootOperation}`));

  // The id is the server's spelling, whatever case or padding the link had.
  const address = tracePath(tree.traceId, {
    span: state.detailsOpen ? state.cursor.span.spanID : undefined,
  });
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
