import { groupByKey, quantile, sumOf } from '../aggregate';
import { anyBlockTerm } from '../explain/features/block-losses';
import {
  isBlockLocation,
  type Location,
  locationTerm,
  patternText,
} from '../explain/features/locations';
import { narrowingOf } from '../explain/narrowing';
import type { SampledTrace } from '../explain/sample';
import type { Regression, RegressionLocation } from './regression-types';

const MAX_LISTED = 3;
const MIN_SHARE = 0.1;
/** In each version, for durations. In the new one, for failures. */
const [MIN_TRACES, MIN_FAILURES] = [10, 3];
/** An operation's added time must be so many standard errors. */
const MIN_DEVIATIONS = 3;
/** Longer self times count as this quantile, or one stalled request would decide. */
const CAP_QUANTILE = 0.97;

export interface Samples {
  readonly locations: readonly Location[];
  readonly before: readonly SampledTrace[];
  readonly after: readonly SampledTrace[];
}

/** The operations whose self time in a request grew by more than chance. */
export function whereTimeWent(regression: Regression, samples: Samples): RegressionLocation[] {
  const sides = [samples.before, samples.after].map((all) => all.filter((each) => each.isComplete));
  if (sides.some(({ length }) => length < MIN_TRACES)) return [];
  const growths = samples.locations.map((location, index) => {
    const [before, after] = sides.map((traces) =>
      cappedMeanOf(traces.map(({ operations }) => operations.get(index)?.selfUs ?? 0)),
    );
    const extraUs = after.mean - before.mean;
    const isSure = extraUs > MIN_DEVIATIONS * Math.sqrt(before.variance + after.variance);
    return { location, extraUs, isSure };
  });
  const totalUs = sumOf(growths, ({ extraUs }) => Math.max(0, extraUs));
  return largest(
    growths
      .filter(({ isSure }) => isSure)
      .map(({ location, extraUs }) => ({
        ...describe(regression, location),
        share: extraUs / totalUs,
        extraUs: Math.round(extraUs),
      })),
  );
}

/** The operations where more failures begin than before. The samples are of failing traces. */
export function whereFailuresBegin(regression: Regression, samples: Samples): RegressionLocation[] {
  if (samples.after.length < MIN_FAILURES) return [];
  // For each origin, the share of all requests that fail there.
  const [before, after] = (['before', 'after'] as const).map((side) => {
    const weight = regression[side].errors / regression[side].calls / samples[side].length;
    const byOrigin = groupByKey(samples[side], ({ failure }) => failure?.location);
    return new Map([...byOrigin].map(([origin, { length }]) => [origin, length * weight]));
  });
  const growths = [...after].map(([origin, share]) => ({
    origin,
    added: Math.max(0, share - (before.get(origin) ?? 0)),
  }));
  const total = sumOf(growths, ({ added }) => added);
  return largest(
    growths.flatMap(({ origin, added }) =>
      origin === undefined
        ? []
        : { ...describe(regression, samples.locations[origin]), share: added / total },
    ),
  );
}

/** The variance is that of the mean. */
function cappedMeanOf(values: readonly number[]): { mean: number; variance: number } {
  const cap = quantile(values, CAP_QUANTILE);
  const mean = sumOf(values, (value) => Math.min(cap, value)) / values.length;
  const squares = sumOf(values, (value) => (Math.min(cap, value) - mean) ** 2);
  return { mean, variance: squares / (values.length - 1) / values.length };
}

function describe(
  { type, after }: Regression,
  location: Location,
): Omit<RegressionLocation, 'share'> {
  const service = patternText(location.service);
  const term = isBlockLocation(location) ? anyBlockTerm(service) : locationTerm(location);
  const failed = type === 'failing' ? ' error=true' : '';
  const { query } = narrowingOf(after.query + failed, { onSpan: term + failed });
  return { service, operation: patternText(location.operation ?? []), query };
}

function largest(locations: RegressionLocation[]): RegressionLocation[] {
  return locations
    .filter(({ share }) => share >= MIN_SHARE)
    .sort((a, b) => b.share - a.share)
    .slice(0, MAX_LISTED);
}
