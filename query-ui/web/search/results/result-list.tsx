import type { JSX } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { TraceSummary } from '../../../../query-language/trace-summary';
import { useShortcuts } from '../../keys/shortcuts';
import { formatTimestamp } from '../../time/zone';
import type { Search } from '../search-address';
import { toggleSelection } from './compare-bar';
import { ResultRow } from './result-row';

interface Props {
  traces: readonly TraceSummary[];
  search: Search;
  /** The same again when Back returns to this list. */
  listKey: string;
}

/** Where the list was left, for Back. */
let lastPosition: { listKey: string; traceId?: string; scrollTop: number } | undefined;

export function isListInUse(): boolean {
  return document.querySelector('.result-list:is(:hover, :has(:focus-visible))') !== null;
}

export function ResultList({ traces, search, listKey }: Props): JSX.Element {
  const list = useRef<HTMLOListElement>(null);
  const [currentId, setCurrentId] = useState(
    lastPosition?.listKey === listKey ? lastPosition.traceId : undefined,
  );
  const current = traces.findIndex(({ traceId }) => traceId === currentId);
  const linkAt = (index: number) => list.current?.children[index]?.querySelector('a');
  const focused = (): number =>
    [...(list.current?.children ?? [])].findIndex((row) => row.contains(document.activeElement));
  const move = (step: number): void =>
    linkAt(focused() < 0 ? Math.max(0, current) : focused() + step)?.focus();

  const position = Object.assign(useRef({}).current, { listKey, traceId: currentId });
  useLayoutEffect(() => {
    const scroller = list.current?.closest('main');
    if (lastPosition?.listKey === listKey) {
      scroller?.scrollTo(0, lastPosition.scrollTop);
      linkAt(current)?.focus({ preventScroll: true });
    }
    return () => {
      lastPosition = { ...position, scrollTop: scroller?.scrollTop ?? 0 };
    };
  }, []);

  useShortcuts('Search', [
    { keys: 'j', description: 'Next trace (or ↓ in the list)', run: () => move(1) },
    { keys: 'k', description: 'Previous trace (or ↑)', run: () => move(-1) },
    {
      keys: 'x',
      description: 'Tick the trace, to compare it',
      run: () => focused() >= 0 && toggleSelection(search, traces[focused()].traceId),
    },
  ]);

  const longestUs = Math.max(1, ...traces.map(({ durationUs }) => durationUs));
  // Each row is a grid of its own. The oldest has the longest text: it may need a date.
  const oldest = formatTimestamp(Math.min(...traces.map(({ startUs }) => startUs)));
  return (
    <section aria-label="Results">
      <ol
        ref={list}
        class="result-list"
        style={{ '--moment-width': `${oldest.length}ch` }}
        onKeyDown={(event) => {
          if (event.key !== 'ArrowDown' && event.key !== 'ArrowUp') return;
          event.preventDefault();
          move(event.key === 'ArrowDown' ? 1 : -1);
        }}
      >
        {traces.map((trace, index) => (
          <ResultRow
            key={trace.traceId}
            trace={trace}
            search={search}
            longestUs={longestUs}
            isTabStop={index === Math.max(0, current)}
            onFocus={() => setCurrentId(trace.traceId)}
          />
        ))}
      </ol>
    </section>
  );
}
