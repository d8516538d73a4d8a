import type { ChartsAnswer } from '../../analysis/query-api/answers';
import { DAY_MS } from './filled-store';

const GROUPS = 20;

interface Breakdown {
  readonly by: string;
  /** It covers only the end of the day, which has about so many spans. */
  readonly maxSpans?: number;
}

/** Every span has both keys, and no two have the same `request.id`. */
export const BREAKDOWNS: Record<string, Breakdown> = {
  'A breakdown by an attribute with 24 values': { by: 'server.address' },
  'A breakdown by an attribute with a million values': { by: 'request.id', maxSpans: 1_000_000 },
  'A breakdown by an attribute with a value for each span': { by: 'request.id' },
};

/** Of a store whose spans are spread over the day that ends at `endMs`. */
export interface StoredDay {
  readonly endMs: number;
  readonly spanCount: number;
  get(path: string): Promise<ChartsAnswer>;
}

/** One that runs out of time is credited only with the spans that its answer covers. */
export async function timeBreakdown(
  { endMs, spanCount, get }: StoredDay,
  { by, maxSpans = spanCount }: Breakdown,
): Promise<{ spans: number; elapsedMs: number }> {
  const fromMs = Math.round(endMs - DAY_MS * Math.min(1, maxSpans / spanCount));
  const path = `/api/charts?start=${fromMs * 1000}&end=${endMs * 1000}&by=${by}&limit=${GROUPS}`;
  const startMs = performance.now();
  const answer = await get(path);
  const elapsedMs = performance.now() - startMs;
  if (answer.source !== 'scan' || answer.series.filter(({ group }) => group[by]).length < GROUPS) {
    throw new Error(`${path} gave ${JSON.stringify(answer).slice(0, 200)}`);
  }
  const covered = `start=${answer.startUs}&end=${answer.endUs}&step=${answer.stepUs}`;
  const { series } = await get(`/api/charts?${covered}&by=none`);
  return { spans: series[0].total.calls, elapsedMs };
}
