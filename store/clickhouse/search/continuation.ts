import { ContinuationError } from '../../store';
import type { Mark } from './mark';
import type { Place } from './places';
import type { Progress } from './ranked-scan';

/** With these, a continuation deflates to less than 2 kB. */
export const MAX_CARRIED_INSERTS = 128;
export const MAX_CARRIED_PLACES = 40;
/** As many as fit one parameter. */
export const MAX_POSITION_INSERTS = 5000;

/** A shard, or a block of a large insert, may commit after the rest. The counts tell. */
export interface Position {
  readonly mark: Mark;
  readonly spanCounts: readonly number[];
}

/*
 * Both are lists of lists, as in `25,5,20;7:ID;`. A mark is its floor and the gaps from there on, and a
 * place is `rank:id`.
 */
const listOf = (item: string, most: number): string => `(?:${item}(?:,${item}){0,${most - 1}})?`;
const COUNT = '\\d{1,16}';
const places = (most: number): string => listOf(`-?${COUNT}:[0-9a-f]{32}`, most);
const marks = (most: number): string => `${COUNT}(?:,${COUNT}){0,${most}}`;
const CARRIED = places(MAX_CARRIED_PLACES);
const ROUND = `${COUNT},${COUNT};${places(1)};${places(1)};${CARRIED}`;
const CONTINUATION = new RegExp(
  `^page;${marks(MAX_CARRIED_INSERTS)};${CARRIED};(?:over|${places(1)})(?:;${ROUND})?$`,
);
const POSITION = new RegExp(
  `^tail;${marks(MAX_POSITION_INSERTS)};${listOf(COUNT, MAX_POSITION_INSERTS)}$`,
);

export function spellContinuation(mark: Mark, { settled, after, round }: Progress): string {
  const lists = [
    spellMark(mark),
    spellPlaces(...settled),
    after === 'over' ? after : spellPlaces(after),
  ];
  if (round) {
    const { window, reached, bar, best } = round;
    lists.push(`${window.fromUs},${window.toUs}`, spellPlaces(reached), spellPlaces(bar));
    lists.push(spellPlaces(...best));
  }
  return ['page', ...lists].join(';');
}

export function parseContinuation(text: string): { mark: Mark; progress: Progress } {
  const [mark, settled, after, window, reached, bar, best] = listsOf(text, CONTINUATION);
  const round = window && {
    window: { fromUs: Number(window[0]), toUs: Number(window[1]) },
    reached: reached.map(parsePlace).at(0),
    bar: bar.map(parsePlace).at(0),
    best: best.map(parsePlace),
  };
  return {
    mark: parseMark(mark),
    progress: {
      settled: settled.map(parsePlace),
      after: after[0] === 'over' ? 'over' : after.map(parsePlace).at(0),
      round,
    },
  };
}

export function spellPosition({ mark, spanCounts }: Position): string {
  return `tail;${spellMark(mark)};${spanCounts}`;
}

export function parsePosition(text: string): Position {
  const [mark, spanCounts] = listsOf(text, POSITION);
  return { mark: parseMark(mark), spanCounts: spanCounts.map(Number) };
}

function listsOf(text: string, form: RegExp): string[][] {
  if (!form.test(text)) throw notGivenOut();
  const [, ...lists] = text.split(';');
  return lists.map((list) => (list === '' ? [] : list.split(',')));
}

function spellMark({ floorUs, arrivalsUs }: Mark): string {
  return [floorUs, ...arrivalsUs].map((us, at, all) => us - (all[at - 1] ?? 0)).join();
}

function parseMark(gaps: string[]): Mark {
  let sumUs = 0;
  const [floorUs, ...arrivalsUs] = gaps.map((gap) => {
    sumUs += Number(gap);
    return sumUs;
  });
  if (!Number.isSafeInteger(sumUs)) throw notGivenOut();
  return { floorUs, arrivalsUs };
}

function spellPlaces(...some: (Place | undefined)[]): string {
  return some.map((place) => place && `${place.rank}:${place.traceId}`).join();
}

function parsePlace(text: string): Place {
  const [rank, traceId] = text.split(':');
  return { rank: Number(rank), traceId };
}

function notGivenOut(): ContinuationError {
  return new ContinuationError('This store did not give out that continuation or position.');
}
