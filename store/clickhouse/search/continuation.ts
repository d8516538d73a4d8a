import type { SortKey } from '../../sort-key';
import { ContinuationError } from '../../store';
import type { Snapshot } from './snapshot';
import type { Window } from './windows';

/** How far a search has come. */
export interface Progress {
  /** The next keys, in their final order. */
  settled: SortKey[];
  /** Every key up to this one has been settled. */
  after?: SortKey | 'over';
  round?: Round;
}

/** The slowest may be in any window, so none is settled before a round through all of them. */
export interface Round {
  readonly window: Window;
  /** How far that window has been read. */
  readonly reached?: SortKey;
  readonly best: SortKey[];
  /** Keys that sort after this one are left for the next round. */
  readonly cutoff?: SortKey;
}

/** With these, a continuation deflates to less than 2 kB. */
export const MAX_CARRIED_INSERTS = 128;
export const MAX_CARRIED_KEYS = 40;
/** Every query of the live tail lists them. */
export const MAX_POSITION_INSERTS = 5000;

/** A shard, or a block of a large insert, may commit after the rest. The span counts detect that. */
export interface Position {
  readonly snapshot: Snapshot;
  readonly spanCounts: readonly number[];
}

/*
 * Continuations and positions are lists of lists, as in `25,5,20;7:ID;`. A snapshot is its floor and
 * the deltas from there on, and a sort key is `rank:id`.
 */
const listOf = (item: string, most: number): string => `(?:${item}(?:,${item}){0,${most - 1}})?`;
const COUNT = '\\d{1,16}';
const keys = (most: number): string => listOf(`-?${COUNT}:[0-9a-f]{32}`, most);
const snapshots = (most: number): string => `${COUNT}(?:,${COUNT}){0,${most}}`;
const CARRIED = keys(MAX_CARRIED_KEYS);
const ROUND = `${COUNT},${COUNT};${keys(1)};${keys(1)};${CARRIED}`;
const CONTINUATION = new RegExp(
  `^page;${snapshots(MAX_CARRIED_INSERTS)};${CARRIED};(?:over|${keys(1)})(?:;${ROUND})?$`,
);
const POSITION = new RegExp(
  `^tail;${snapshots(MAX_POSITION_INSERTS)};${listOf(COUNT, MAX_POSITION_INSERTS)}$`,
);

export function formatContinuation(
  snapshot: Snapshot,
  { settled, after, round }: Progress,
): string {
  const lists = [
    formatSnapshot(snapshot),
    formatSortKeys(...settled),
    after === 'over' ? after : formatSortKeys(after),
  ];
  if (round) {
    const { window, reached, cutoff, best } = round;
    lists.push(`${window.fromUs},${window.toUs}`, formatSortKeys(reached), formatSortKeys(cutoff));
    lists.push(formatSortKeys(...best));
  }
  return ['page', ...lists].join(';');
}

export function parseContinuation(text: string): { snapshot: Snapshot; progress: Progress } {
  const [snapshot, settled, after, window, reached, cutoff, best] = listsOf(text, CONTINUATION);
  const round = window && {
    window: { fromUs: Number(window[0]), toUs: Number(window[1]) },
    reached: reached.map(parseSortKey).at(0),
    cutoff: cutoff.map(parseSortKey).at(0),
    best: best.map(parseSortKey),
  };
  return {
    snapshot: parseSnapshot(snapshot),
    progress: {
      settled: settled.map(parseSortKey),
      after: after[0] === 'over' ? 'over' : after.map(parseSortKey).at(0),
      round,
    },
  };
}

export function formatPosition({ snapshot, spanCounts }: Position): string {
  return `tail;${formatSnapshot(snapshot)};${spanCounts}`;
}

export function parsePosition(text: string): Position {
  const [snapshot, spanCounts] = listsOf(text, POSITION);
  return { snapshot: parseSnapshot(snapshot), spanCounts: spanCounts.map(Number) };
}

function listsOf(text: string, form: RegExp): string[][] {
  if (!form.test(text)) throw new ContinuationError();
  const [, ...lists] = text.split(';');
  return lists.map((list) => (list === '' ? [] : list.split(',')));
}

function formatSnapshot({ floorUs, arrivalsUs }: Snapshot): string {
  return [floorUs, ...arrivalsUs].map((us, at, all) => us - (all[at - 1] ?? 0)).join();
}

function parseSnapshot(gaps: string[]): Snapshot {
  let sumUs = 0;
  const [floorUs, ...arrivalsUs] = gaps.map((gap) => {
    sumUs += Number(gap);
    return sumUs;
  });
  if (!Number.isSafeInteger(sumUs)) throw new ContinuationError();
  return { floorUs, arrivalsUs };
}

function formatSortKeys(...some: (SortKey | undefined)[]): string {
  return some.map((key) => key && `${key.rank}:${key.traceId}`).join();
}

function parseSortKey(text: string): SortKey {
  const [rank, traceId] = text.split(':');
  return { rank: Number(rank), traceId };
}
