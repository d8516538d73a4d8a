import { useEffect, useState } from 'preact/hooks';
import type { TraceSummary } from '../../../../query-language/trace-summary';
import { apiUrl, type RequestFailure, request } from '../../api/request';
import { useLatest, useListener } from '../../display/use-listener';

export interface Tail {
  readonly connection: 'connecting' | 'open' | 'refused';
  /** Why, if that is known. */
  readonly refusal?: string;
  /** The latest to arrive first. */
  readonly traces: readonly TraceSummary[];
  readonly arrivedCount: number;
  /** How many have arrived since the list was held still. */
  readonly waitingCount: number;
  /** The server's message for each reason that it has skipped traces. */
  readonly skips: readonly string[];
}

interface TailOptions {
  /** Undefined when nothing is to be followed. */
  readonly query?: string;
  /** The stream restarts when this changes. */
  readonly key: string;
  /** Checked before each update: a list that moves cannot be clicked. */
  readonly isHeld: () => boolean;
  /** The stream has nothing from before, also after a lost connection. A search fills that in. */
  readonly onOpen: () => void;
}

export const MAX_LIVE_TRACES = 200;
const DRAW_EVERY_MS = 400;
const NOTHING: Tail = {
  connection: 'connecting',
  traces: [],
  arrivedCount: 0,
  waitingCount: 0,
  skips: [],
};

export function useLiveTail(options: TailOptions): Tail {
  const [tail, setTail] = useState(NOTHING);
  const latest = useLatest(options);
  const [isHidden, setHidden] = useState(document.hidden);
  useListener(document, ['visibilitychange'], () => setHidden(document.hidden));
  // A browser has six connections to a server for all its tabs, so a hidden tab gives its own up.
  const query = isHidden ? undefined : options.query;

  useEffect(() => {
    if (query === undefined) return;
    const change = (changes: (tail: Tail) => Partial<Tail>): void =>
      setTail((tail) => ({ ...tail, ...changes(tail) }));
    let [waiting, count, drawnCount]: [TraceSummary[], number, number] = [[], 0, 0];

    const source = new EventSource(apiUrl('tail', { q: query }));
    source.onopen = () => {
      [waiting, count, drawnCount] = [[], 0, 0];
      setTail({ ...NOTHING, connection: 'open' });
      latest.onOpen();
    };
    const refusalRequest = new AbortController();
    source.onerror = async () => {
      if (source.readyState !== source.CLOSED) return change(() => ({ connection: 'connecting' }));
      const refusal = await refusalOf(source.url, refusalRequest.signal);
      if (!refusalRequest.signal.aborted) change(() => ({ connection: 'refused', refusal }));
    };
    source.onmessage = ({ data }) => {
      count++;
      if (waiting.unshift(JSON.parse(data)) > MAX_LIVE_TRACES) waiting.pop();
    };
    source.addEventListener('skipped', ({ data }) =>
      change(({ skips }) => ({ skips: [...new Set([...skips, JSON.parse(data).message])] })),
    );

    const timer = setInterval(() => {
      if (count === drawnCount) return;
      if (latest.isHeld()) return change(() => ({ waitingCount: count - drawnCount }));
      const arrived = waiting.splice(0);
      drawnCount = count;
      change(({ traces }) => ({
        traces: latestOf(arrived, traces),
        arrivedCount: drawnCount,
        waitingCount: 0,
      }));
    }, DRAW_EVERY_MS);
    return () => {
      source.close();
      refusalRequest.abort();
      clearInterval(timer);
      setTail(NOTHING);
    };
  }, [query, options.key]);
  return tail;
}

/** An `EventSource` does not tell why it was refused, so the same is asked once more. */
function refusalOf(url: string, signal: AbortSignal): Promise<string | undefined> {
  return request(url, { signal }).then(
    ({ body }) => void body?.cancel(),
    ({ status, message }: RequestFailure) =>
      [401, 403, 429].includes(status) ? message : undefined,
  );
}

/** Each trace once, as the newer list has it. */
export function latestOf(
  newer: readonly TraceSummary[],
  older: readonly TraceSummary[],
): TraceSummary[] {
  const seen = new Set<string>();
  return [...newer, ...older]
    .filter(({ traceId }) => !seen.has(traceId) && seen.add(traceId))
    .slice(0, MAX_LIVE_TRACES);
}
