import type { JSX } from 'preact';
import { formatCount } from '../../../../analysis/format';
import { Segments } from '../../display/fields';
import { Recovery } from '../../display/notice';
import { useShortcuts } from '../../keys/shortcuts';
import { Link } from '../../navigation/link';
import { ANY_RANGE, isFixed } from '../../time/time-range';
import { addressOfSearch, type ChangeSearch, DEFAULT_RANGE, type Search } from '../search-address';
import { MAX_LIVE_TRACES } from './live-list';
import type { Tail } from './use-live-tail';
import type { Results } from './use-results';

interface Props {
  search: Search;
  change: ChangeSearch;
  results: Results;
  tail: Tail;
  listedCount: number;
}

export function ResultsBar({ search, change, results, tail, listedCount }: Props): JSX.Element {
  const toggleLive = (): void =>
    change(({ range }) => ({
      isLive: !search.isLive,
      sort: 'newest',
      range: isFixed(range) && !search.isLive ? DEFAULT_RANGE : range,
    }));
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
      {(hasTraces || search.by) && (
        <button
          type="button"
          aria-pressed={search.by !== undefined}
          onClick={() => change(() => ({ by: search.by ? undefined : ['service'] }))}
        >
          Break down
        </button>
      )}
      {(['slow', 'failing'] as const).map(
        (why) =>
          (hasTraces || why === search.why) && (
            <button
              key={why}
              type="button"
              aria-pressed={why === search.why}
              onClick={() => change(() => ({ why: why === search.why ? undefined : why }))}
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
          onChange={(sort) => change(() => ({ sort: sort === 'slowest' ? sort : 'newest' }))}
        />
      )}
    </div>
  );
}

function countOf({ traces, nextCursor, passedCount }: Results, { sort }: Search): string {
  if (traces.length === 0 && nextCursor !== null) return 'No traces so far';
  let count = formatCount(traces.length, 'trace');
  if (passedCount > 0) count += `, after the ${sort} ${passedCount.toLocaleString('en')}`;
  else if (nextCursor !== null) count = `The ${sort} ${count}`;
  return sort === 'slowest' && traces.length > 1
    ? `${count}, by their longest matching span`
    : count;
}

function liveCountOf({ isOpen, error, arrivedCount, waitingCount }: Tail, listed: number): string {
  if (!isOpen) return error ? 'Not live' : 'Connecting…';
  if (waitingCount > 0) return `Paused while you are in the list: ${waitingCount} waiting`;
  if (arrivedCount === 0) return 'Waiting for traces…';
  const arrived = formatCount(arrivedCount, 'new trace');
  return listed < MAX_LIVE_TRACES ? arrived : `${arrived}; the latest ${listed} are listed`;
}

/** Why the live list is not all that there is. */
export function LiveNotes({ search, tail }: Pick<Props, 'search' | 'tail'>): JSX.Element {
  const { error, olderCount, skips } = tail;
  return (
    <div role="status">
      {error && (
        <p class="note">
          {error.message} <Recovery error={error} />{' '}
          {error.retryInMs === undefined && <Link href={addressOfSearch(search)}>Try again</Link>}
        </p>
      )}
      {olderCount > 0 && (
        <p class="note">
          {formatCount(olderCount, 'trace')} arrived from before this time range.{' '}
          <Link href={addressOfSearch({ ...search, range: ANY_RANGE })}>Show any time</Link>
        </p>
      )}
      {skips.map((message) => (
        <p key={message} class="note">
          {message}
        </p>
      ))}
    </div>
  );
}
