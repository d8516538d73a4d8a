import { needsWholeTrace } from '../../../query-language/condition';
import type { Pace } from './pace';
import {
  byPlace,
  type Found,
  firstPlaces,
  type MarkedSearch,
  ownPlaces,
  type Place,
  type Stretch,
} from './places';
import type { Source } from './sql/statement';
import { type Window, Windows } from './windows';

/** How far a search has come. */
export interface Progress {
  /** The next places, in their final order. */
  settled: Place[];
  /** Every place up to this one has been settled. */
  after?: Place | 'over';
  round?: Round;
}

/** The slowest may be in any window, so none is settled before a round through all of them. */
interface Round {
  readonly window: Window;
  /** How far that window has been read. */
  readonly reached?: Place;
  readonly best: Place[];
  /** What is behind this is left for the next round. */
  readonly bar?: Place;
}

const LAST_TRACE_ID = 'f'.repeat(32);
/** A round keeps so many places for each that is wanted, as some belong to traces already shown. */
const SPARE = 16;

/** Goes through the places of a search in order, a window of time after another from the latest. */
export class RankedScan {
  readonly #fromUs: number;
  readonly #windows: Windows;
  #windowSpans = 0;

  /** @param givesOwnPlaces if not, a trace may come again in the places of its other matches */
  constructor(
    private readonly source: Source,
    private readonly search: MarkedSearch,
    private readonly pace: Pace,
    private readonly progress: Progress = { settled: [] },
    private readonly givesOwnPlaces = needsWholeTrace(search.where),
  ) {
    this.#fromUs = Math.min(Math.max(0, Math.ceil(search.fromUs)), 2 ** 53);
    this.#windows = new Windows({ ...source, onRead: undefined }, this.#fromUs);
  }

  get isOver(): boolean {
    return this.progress.after === 'over' && this.progress.settled.length === 0;
  }

  /** Takes one step if no place is waiting, and may find none. They wait until they are passed. */
  async next(wanted: number): Promise<Place[]> {
    const { settled, after } = this.progress;
    if (settled.length === 0 && after !== 'over') {
      if (this.search.sort === 'newest') await this.#stepNewest(after, wanted);
      else await this.#stepSlowest(after, wanted);
    }
    return this.progress.settled.slice(0, wanted);
  }

  pass(count: number): void {
    this.progress.settled.splice(0, count);
  }

  /** The places that it leaves out will be found again. */
  saved(maxPlaces: number): Progress {
    const { settled, after, round } = this.progress;
    if (round) return { settled, after, round: { ...round, ...cut(round, maxPlaces) } };
    if (settled.length <= maxPlaces) return { settled, after };
    return { settled: settled.slice(0, maxPlaces), after: settled[maxPlaces - 1] };
  }

  async #stepNewest(after: Place | undefined, wanted: number): Promise<void> {
    const topUs = after ? after.rank - Number(after.traceId === LAST_TRACE_ID) : Infinity;
    const window = await this.#windowEndingAt(topUs);
    const { places, reached } = await this.#read({ window, after }, wanted);
    const end = this.#isEarliest(window) ? 'over' : { rank: window.fromUs, traceId: LAST_TRACE_ID };
    this.progress.settled = places;
    this.progress.after = reached ?? end;
  }

  async #stepSlowest(after: Place | undefined, wanted: number): Promise<void> {
    const { progress } = this;
    const round = progress.round ?? { window: await this.#windowEndingAt(Infinity), best: [] };
    const { window } = round;
    const stretch = { window, after: round.reached ?? after, until: round.bar };
    const { places, reached } = await this.#read(stretch, wanted);
    let best = bestOfEach([...round.best, ...places]);
    let { bar } = round;
    if (reached) {
      const ahead = best.filter((place) => byPlace(place, reached) <= 0);
      if (ahead.length < wanted) {
        progress.round = { window, reached, ...cut({ best, bar }, wanted * SPARE) };
        return;
      }
      [best, bar] = [ahead, reached];
    }
    if (this.#isEarliest(window)) {
      Object.assign(progress, { settled: best, after: bar ?? 'over', round: undefined });
    } else {
      const earlier = await this.#windowEndingAt(window.fromUs - 1);
      progress.round = { window: earlier, ...cut({ best, bar }, wanted * SPARE) };
    }
  }

  async #read(stretch: Stretch, wanted: number): Promise<Found> {
    const { source, search, pace } = this;
    const startMs = performance.now();
    const found = this.givesOwnPlaces
      ? await ownPlaces(source, search, stretch, pace.matches(wanted), wanted)
      : await firstPlaces(source, search, stretch, pace.matches(wanted));
    if (found.reached && found.places.length < wanted) pace.deepen();
    else if (!found.reached || search.sort === 'slowest') {
      pace.widen(this.#windowSpans, performance.now() - startMs);
    }
    return found;
  }

  async #windowEndingAt(toUs: number): Promise<Window> {
    const latestUs = Math.min(toUs, Math.floor(this.search.toUs), Number.MAX_SAFE_INTEGER);
    const { spanCount, ...window } = await this.#windows.endingAt(
      latestUs,
      this.pace.windowSpans(),
    );
    this.#windowSpans = spanCount;
    return window;
  }

  #isEarliest(window: Window): boolean {
    return window.fromUs <= this.#fromUs;
  }
}

function bestOfEach(places: Place[]): Place[] {
  const seen = new Set<string>();
  return places.sort(byPlace).filter(({ traceId }) => !seen.has(traceId) && seen.add(traceId));
}

function cut(
  { best, bar }: Pick<Round, 'best' | 'bar'>,
  most: number,
): Pick<Round, 'best' | 'bar'> {
  return best.length > most ? { best: best.slice(0, most), bar: best[most - 1] } : { best, bar };
}
