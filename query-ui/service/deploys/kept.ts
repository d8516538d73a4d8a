import { sumOf } from '../../../analysis/aggregate';
import { type EndpointCounts, stepsOf } from '../../../analysis/deploys/counts';
import { sentenceOf } from '../../../analysis/deploys/describe';
import type { Regression } from '../../../analysis/deploys/regression-types';
import { callsOf, quantilesUsOf } from '../../../analysis/deploys/requests';
import { USUAL_QUANTILES } from '../../../analysis/graph/chart-types';
import type { QueryScope } from '../request-context';

const RECENT_MINUTES = 30;
const MIN_CALLS = 20;

/**
 * The next deploy seldom fixes a regression by chance. If the version that runs now is nearer to the bad
 * figure than to the good one, the regression has `keptBy` in place of `replacedBy`.
 */
export async function withKeptMarked(
  { reader, options }: QueryScope,
  regressions: readonly Regression[],
  untilMinute: number,
): Promise<Regression[]> {
  const replaced = regressions.filter(
    ({ replacedBy, before }) => replacedBy !== undefined && replacedBy !== before.version,
  );
  if (replaced.length === 0) return [...regressions];
  const lists = await reader.endpoints(
    replaced.map(({ service, environment, replacedBy }) => ({
      ...{ service, environment, versions: [replacedBy as string], stepMinutes: 1 },
      ...{ fromMinute: Math.max(0, untilMinute - RECENT_MINUTES), toMinute: untilMinute },
    })),
    options,
  );
  return regressions.map((regression) => {
    const value = keptValueOf(regression, lists[replaced.indexOf(regression)] ?? []);
    if (value === undefined) return regression;
    const keptBy = { version: regression.replacedBy as string, value };
    const kept = { ...regression, replacedBy: undefined, keptBy };
    return { ...kept, sentence: sentenceOf(kept) };
  });
}

function keptValueOf(
  { operation, figure, before, after }: Regression,
  endpoints: readonly EndpointCounts[],
): number | undefined {
  const steps = endpoints
    .filter((endpoint) => endpoint.operation === operation)
    .flatMap(({ packedSteps }) => stepsOf(packedSteps));
  if (callsOf(steps) < MIN_CALLS) return undefined;
  const [p50Us, p95Us, p99Us] = quantilesUsOf(steps, USUAL_QUANTILES).map(Math.round);
  const now = {
    calls: callsOf(steps),
    errors: sumOf(steps, ({ errors }) => errors),
    p50Us,
    p95Us,
    p99Us,
  };
  const [good, bad, value] = [before, after, now].map((figures) =>
    figure === 'errors' ? figures.errors / figures.calls : figures[figure],
  );
  return value >= (good + bad) / 2 ? value : undefined;
}
