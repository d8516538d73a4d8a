import { quantile, sumOf } from '../aggregate';
import type { Sample, SampledTrace } from './sample';
import { Comparison, LEFT_OUT, renumbered } from './statistics/comparison';

/** With fewer traces, an endpoint has no usual duration. */
export const MIN_ENDPOINT_TRACES = 5;
/** The lower quartile stays among the quick traces even when most are slow. */
const USUAL_QUANTILE = 0.25;
const MIN_SLOWDOWN = 1.1;
const MIN_GROUP_SIZE = 3;
const GROUP_GROWTH = 1.25;

/** One way to part the traces into the group and the others. */
export interface Grouping {
  readonly comparison: Comparison;
  readonly group: readonly number[];
  readonly others: readonly number[];
  /** By endpoint. */
  readonly thresholdsUs?: readonly number[];
  /** The log of how many times as long as the others the group takes, on average. */
  readonly severity: number;
}

/** By failure, or by one threshold for all endpoints. Rare endpoints share a stratum. */
export function fixedGrouping(sample: Sample, thresholdUs?: number): Grouping {
  const { traces, endpoints } = sample;
  const durations = durationsByEndpoint(sample);
  const strata = traces.map(({ endpoint }) =>
    durations[endpoint].length < MIN_ENDPOINT_TRACES ? endpoints.length : endpoint,
  );
  const isInGroup = traces.map(({ durationUs, failure }) =>
    thresholdUs === undefined ? failure !== undefined : durationUs >= thresholdUs,
  );
  const thresholdsUs = thresholdUs === undefined ? undefined : endpoints.map(() => thresholdUs);
  return { ...partition(traces, strata, isInGroup), thresholdsUs, severity: 1 };
}

/**
 * A cause may slow down one trace in a thousand or every second one, so groups of all sizes are
 * tried, the smallest first. A trace is slow for its own endpoint. Only durations are looked at
 * here, which is what keeps the tests on these groups valid.
 */
export function slowGroupings(sample: Sample): Grouping[] {
  const { traces } = sample;
  const durations = durationsByEndpoint(sample);
  const usualUs = durations.map((each) => Math.max(1, quantile(each, USUAL_QUANTILE)));
  const strata = traces.map(({ endpoint }) =>
    durations[endpoint].length < MIN_ENDPOINT_TRACES ? LEFT_OUT : endpoint,
  );
  const slowdowns = traces.map((trace) => Math.max(1, trace.durationUs) / usualUs[trace.endpoint]);
  const meanLog = (some: readonly number[]): number =>
    sumOf(some, (trace) => Math.log(slowdowns[trace])) / Math.max(1, some.length);

  return cutsIn(slowdowns.filter((_, trace) => strata[trace] !== LEFT_OUT)).map((cut) => {
    const thresholdsUs = usualUs.map((usual) => Math.ceil(usual * cut));
    const isInGroup = traces.map((trace) => trace.durationUs >= thresholdsUs[trace.endpoint]);
    const parts = partition(traces, strata, isInGroup);
    return { ...parts, thresholdsUs, severity: meanLog(parts.group) - meanLog(parts.others) };
  });
}

/** For each range of sizes (3, 4, 5–6, 7–8, 9–11 and so on), the middle of its widest gap. */
function cutsIn(slowdowns: readonly number[]): number[] {
  const sorted = slowdowns.toSorted((a, b) => b - a);
  const cuts: number[] = [];
  for (let from = MIN_GROUP_SIZE; from < sorted.length; from = Math.ceil(from * GROUP_GROWTH)) {
    let [widest, cut] = [1, 0];
    for (let size = from; size < Math.min(sorted.length, from * GROUP_GROWTH); size++) {
      const [above, below] = [sorted[size - 1], sorted[size]];
      if (above < MIN_SLOWDOWN || above / below <= widest) continue;
      [widest, cut] = [above / below, Math.sqrt(above * below)];
    }
    if (cut > 0) cuts.push(cut);
  }
  return cuts;
}

function partition(
  traces: readonly SampledTrace[],
  strata: readonly number[],
  isInGroup: readonly boolean[],
): Pick<Grouping, 'comparison' | 'group' | 'others'> {
  const ids = new Set(traces.filter((_, trace) => isInGroup[trace]).map(({ traceId }) => traceId));
  const kept = traces.map(({ fetchedFor }, trace) =>
    isInGroup[trace] || (fetchedFor?.some((id) => ids.has(id)) ?? true) ? strata[trace] : LEFT_OUT,
  );
  const compared = [...traces.keys()].filter((trace) => kept[trace] !== LEFT_OUT);
  return {
    comparison: new Comparison(renumbered(kept), isInGroup),
    group: compared.filter((trace) => isInGroup[trace]),
    others: compared.filter((trace) => !isInGroup[trace]),
  };
}

export function durationsByEndpoint({ traces, endpoints }: Sample): number[][] {
  const durations = endpoints.map((): number[] => []);
  for (const { endpoint, durationUs } of traces) durations[endpoint].push(durationUs);
  return durations;
}
