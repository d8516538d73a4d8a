import type { JSX } from 'preact';
import { formatCount } from '../../../../analysis/format';
import { Segments } from '../../display/fields';
import { useShortcuts } from '../../keys/shortcuts';
import { navigate } from '../../navigation/history';
import { isFixed } from '../../time/time-range';
import { addressOfSearch, DEFAULT_RANGE, type Search } from '../search-address';
import { MAX_LIVE_TRACES, type Tail } from './use-live-tail';
import type { Results } from './use-results';

interface Props {
  search: Search;
  results: Results;
  tail: Tail;
  listedCount: number;
}

export function ResultsBar({ search, results, tail, listedCount }: Props): JSX.Element {
  const go = (changes: Partial<Search>): void =>
    navigate(addressOfSearch({ ...search, ...changes }));
  const range = isFixed(search.range) ? DEFAULT_RANGE : search.range;
  const toggleLive = (): void => go({ isLive: !search.isLive, sort: 'newest', range });
  useShortcuts('Search', [
    { keys: 'l', description: 'Start or stop the live tail', run: toggleLive },
  ]);

  const hasTraces = listedCount > 0;
  return (
    <div class="results-bar">
      {/* A live count is not announced: it would never fall silent. */}
      <p role="status" aria-live={search.isLive ? 'off' : undefined} class="one-line">
        {search.isLive ? liveCountOf(tail, listedCount) : countOf(results, search)}
      </p>
      {(['slow', 'failing'] as const).map(
        (why) =>
          (hasTraces || why === search.why) && (
            <button
              key={why}
              type="button"
              aria-pressed={why === search.why}
              onClick={() => go({ why: why === search.why ? undefined : why })}
            >
              Why {why}?
            </button>
          ),
      )}
      <button type="button" class="live-switch" aria-pressed={search.isLive} onClick={toggleLive}>
        Live
      </button>
      {hasTraces && (
        <Segments
          label="Sort"
          value={search.sort}
          choices={[
            ['newest', 'Newest'],
            ['slowest', 'Slowest'],
          ]}
          onChange={(sort) => go({ sort: sort === 'slowest' ? sort : 'newest' })}
        />
      )}
    </div>
  );
}

function countOf({ traces, nextCursor, passedCount }: Results, { sort }: Search): string {
  const count = formatCount(traces.length, 'trace');
  if (passedCount > 0) return `${count}, after the ${sort} ${passedCount.toLocaleString('en')}`;
  if (nextCursor === null) return count;
  return traces.length > 0 ? `The ${sort} ${count}` : 'No traces so far';
}

function liveCountOf({ connection, arrivedCount, waitingCount }: Tail, listed: number): string {
  if (connection !== 'open') return connection === 'refused' ? 'Not live' : 'Connecting…';
  if (waitingCount > 0) return `Paused while you are in the list: ${waitingCount} waiting`;
  if (arrivedCount === 0) return 'Waiting for traces…';
  const arrived = formatCount(arrivedCount, 'new trace');
  return listed < MAX_LIVE_TRACES ? arrived : `${arrived}; the latest ${listed} are listed`;
}
