import type { JSX } from 'preact';
import { useMemo } from 'preact/hooks';
import { compareTraces } from '../../../analysis/compare/compare';
import { buildTree, type TraceTree } from '../../../analysis/tree';
import { fetchTrace } from '../api/query-api';
import { type RequestState, useRequest } from '../api/use-request';
import { useShortcuts } from '../keys/shortcuts';
import { addressOf, type HistoryEntry, navigate } from '../navigation/history';
import { comparePath } from '../navigation/routes';
import { useTitle } from '../navigation/use-title';
import { ComparisonView } from './comparison-view';
import { TraceCard } from './trace-card';
import { TraceChooser } from './trace-chooser';
import './compare.css';

interface Props {
  traceIds: [string, string];
  entry: HistoryEntry;
}

export function ComparePage({ traceIds: [idA, idB], entry }: Props): JSX.Element {
  useTitle('Compare');
  const [requestA, requestB] = [useTree(idA), useTree(idB)];
  const [a, b] = [requestA.value, requestB.value];
  const comparison = useMemo(() => a && b && compareTraces(a, b), [a, b]);

  /** Other traces, looked at in the same way. */
  const addressFor = (first: string, second: string): string =>
    addressOf(comparePath(first, second), {
      by: entry.parameters.get('by') ?? undefined,
      hide: entry.parameters.get('hide') ?? undefined,
    });
  const swap = (): void => navigate(addressFor(idB, idA));
  const canSwap = idA !== idB;
  useShortcuts('Compare', canSwap ? [{ keys: 's', description: 'Swap A and B', run: swap }] : []);

  return (
    <div class="compare">
      <h1 class="unseen">Compare two traces</h1>
      <div class="compare-pair">
        <TraceCard
          side="a"
          traceId={idA}
          request={requestA}
          root={comparison?.roots.a}
          changeAddress={addressFor('', idB)}
        />
        {canSwap && (
          <button type="button" class="plain" onClick={swap}>
            Swap
          </button>
        )}
        <TraceCard
          side="b"
          traceId={idB}
          request={requestB}
          root={comparison?.roots.b}
          changeAddress={addressFor(idA, '')}
        />
      </div>
      {a && b && comparison && (
        <ComparisonView trees={{ a, b }} comparison={comparison} entry={entry} />
      )}
      {!(idA && idB) && !requestA.loading && !requestB.loading && (
        <TraceChooser
          side={idA ? 'b' : 'a'}
          other={a ?? b}
          entry={entry}
          addressOf={(traceId) => (idA ? addressFor(idA, traceId) : addressFor(traceId, idB))}
        />
      )}
    </div>
  );
}

function useTree(traceId: string): RequestState<TraceTree | undefined> {
  return useRequest(traceId, async (signal) =>
    traceId ? buildTree(await fetchTrace(traceId, signal)) : undefined,
  );
}
