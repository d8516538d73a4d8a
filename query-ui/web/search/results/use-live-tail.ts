import { useEffect, useMemo, useState } from 'preact/hooks';
import type { SearchAnswer } from '../../../../analysis/query-api/answers';
import { newestRankOf, type TraceSummary } from '../../../../query-language/trace-summary';
import { followEvents } from '../../api/event-stream';
import { apiUrl, type Failure, getJson } from '../../api/request';
import { useIsHidden, useRequest } from '../../api/use-request';
import { useLatest } from '../../display/use-listener';
import { useEnvironment } from '../../navigation/environment';
import { boundsOf } from '../../time/time-range';
import type { Search } from '../search-address';
import { LiveList, MAX_LIVE_TRACES } from './live-list';

export interface Tail extends Drawn {
  readonly isOpen: boolean;
  /** Why the stream is not open, or else why the rows could not be brought up to date. */
  readonly error?: Failure;
  /** The server's message for each reason that it has skipped traces. */
  readonly skips: readonly string[];
}

interface Drawn {
  /** Undefined until the first search has answered. */
  readonly traces?: readonly TraceSummary[];
  readonly arrivedCount: number;
  /** How many have arrived since the list was held still. */
  readonly waitingCount: number;
  /** How many have arrived that began before the time range. */
  readonly olderCount: number;
}

const DRAW_EVERY_MS = 400;
/** Rows are corrected at the quicker pace while traces arrive, and for so long after. */
const [BUSY_REFRESH_MS, IDLE_REFRESH_MS, BUSY_FOR_MS] = [1500, 10_000, 30_000];
/** A search that is slow is repeated less often, so that it takes this share of the time at most. */
const MAX_SEARCH_SHARE = 0.1;
const NOTHING: Drawn = { arrivedCount: 0, waitingCount: 0, olderCount: 0 };

/** @param isHeld checked before each update: a list that moves cannot be clicked */
export function useLiveTail(search: Search, entryKey: string, isHeld: () => boolean): Tail {
  const { query, range, isLive } = search;
  const environment = useEnvironment();
  const key = JSON.stringify([entryKey, query, environment, range, isLive]);
  const seen = useMemo(
    () => ({ list: new LiveList(), count: 0, olderCount: 0, atMs: Date.now(), searchedKey: '' }),
    [key],
  );
  const startUs = (): number => Number(boundsOf(range, Date.now()).start);
  // A browser has six connections to a server for all its tabs, so a hidden tab gives its own up.
  const isOn = !useIsHidden() && isLive;
  const stream = useTraceStream(isOn ? query : undefined, key, (trace) => {
    if (newestRankOf(trace) < startUs()) return void seen.olderCount++;
    seen.list.add(trace);
    seen.count++;
    seen.atMs = Date.now();
  });

  // The stream has nothing from before it opened, also after a lost connection.
  const searchKey = `${key} ${stream.openCount}`;
  const correction = useRequest<number>(
    searchKey,
    async (signal) => {
      const listedUs = seen.list.traces.map(newestRankOf).at(-1) ?? Infinity;
      const fromUs = Math.max(startUs(), seen.searchedKey === searchKey ? listedUs : 0);
      if (!stream.isOpen || fromUs === Infinity) return 0;
      const asked = { version: seen.list.version, atUs: Date.now() * 1000 };
      const parameters = { q: query, environment, start: `${fromUs}`, limit: `${MAX_LIVE_TRACES}` };
      seen.list.correct(await getJson<SearchAnswer>('search', parameters, signal), asked);
      seen.searchedKey = searchKey;
      return Date.now() - asked.atUs / 1000;
    },
    (tookMs = 0) => {
      const usualMs = Date.now() - seen.atMs < BUSY_FOR_MS ? BUSY_REFRESH_MS : IDLE_REFRESH_MS;
      return stream.isOpen ? Math.max(usualMs, tookMs / MAX_SEARCH_SHARE) : undefined;
    },
  );

  const [drawn, setDrawn] = useState(NOTHING);
  const latest = useLatest({ isHeld });
  useEffect(() => {
    if (!isLive) return;
    let drawnState = '';
    const timer = setInterval(() => {
      const { list, count, olderCount, searchedKey } = seen;
      const state = `${list.version} ${olderCount}`;
      if (state === drawnState || !searchedKey) return;
      if (latest.isHeld()) {
        setDrawn((last) => ({ ...last, olderCount, waitingCount: count - last.arrivedCount }));
        return;
      }
      drawnState = state;
      setDrawn({ traces: list.traces, arrivedCount: count, waitingCount: 0, olderCount });
    }, DRAW_EVERY_MS);
    return () => {
      clearInterval(timer);
      setDrawn(NOTHING);
    };
  }, [seen]);

  const { isOpen, skips } = stream;
  return { ...drawn, isOpen, skips, error: isOpen ? correction.error : stream.error };
}

interface TraceStream extends Pick<Tail, 'isOpen' | 'error' | 'skips'> {
  readonly openCount: number;
}

/** @param query undefined when nothing is to be followed */
function useTraceStream(
  query: string | undefined,
  key: string,
  onTrace: (trace: TraceSummary) => void,
): TraceStream {
  const environment = useEnvironment();
  const [state, setState] = useState({ openCount: 0, isOpen: false, skips: [] as string[] });
  const { error } = useRequest(`${key} ${query !== undefined}`, async (signal) => {
    setState((last) => ({ ...last, isOpen: false }));
    if (query === undefined) return;
    await followEvents(apiUrl('tail', { q: query, environment }), signal, {
      onOpen: () =>
        setState((last) => ({ openCount: last.openCount + 1, isOpen: true, skips: [] })),
      onEvent({ event, data }) {
        if (event !== 'skipped') return onTrace(JSON.parse(data));
        const { message } = JSON.parse(data);
        setState((last) => ({ ...last, skips: [...new Set([...last.skips, message])] }));
      },
    }).finally(() => signal.aborted || setState((last) => ({ ...last, isOpen: false })));
  });
  return { ...state, error };
}
