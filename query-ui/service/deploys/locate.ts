import { quantile } from '../../../analysis/aggregate';
import { sentenceOf } from '../../../analysis/deploys/describe';
import { whereFailuresBegin, whereTimeWent } from '../../../analysis/deploys/locations';
import type { Regression, VersionFigures } from '../../../analysis/deploys/regression-types';
import { formatCount } from '../../../analysis/format';
import { parseQuery } from '../../../query-language/parse';
import type { TraceSummary } from '../../../query-language/trace-summary';
import { reserveForSample, SampleReader } from '../explain/sample-reader';
import { type QueryScope, remainingMs } from '../request-context';

const MAX_LOCATED = 10;
/** Each version's time is sampled in so many parts, so that no single moment decides. */
const [PARTS, TRACES_PER_PART] = [3, 40];
const MAX_EXAMPLES = 3;

/** Adds `locations` and `examples` to the first regressions, from a sample of each version's traces. */
export async function locate(
  scope: QueryScope,
  regressions: readonly Regression[],
): Promise<{ regressions: readonly Regression[]; notes: string[] }> {
  if (regressions.length === 0) return { regressions, notes: [] };
  await reserveForSample(scope);
  const stopAtMs = performance.now() + remainingMs(scope.context) / 2;
  const located: Regression[] = [];
  let isCut = false;
  for (const regression of regressions.slice(0, MAX_LOCATED)) {
    const leftMs = stopAtMs - performance.now();
    if (leftMs <= 0) break;
    const result = await locateOne(scope, regression, leftMs / 2);
    located.push(result.regression);
    isCut ||= result.isCut;
  }
  const rest = regressions.slice(located.length);
  const notes = [
    rest.length > 0 &&
      `No traces were read for the last ${formatCount(rest.length, 'regression')}. Name a service and a version to locate those.`,
    isCut && 'Time or memory ran out in reading traces, so some operations may not be named.',
  ].filter((note) => note !== false);
  return { regressions: [...located, ...rest], notes };
}

async function locateOne(
  scope: QueryScope,
  regression: Regression,
  budgetMs: number,
): Promise<{ regression: Regression; isCut: boolean }> {
  const { type, before, after } = regression;
  const [beforeQuery, afterQuery] = [before, after].map((side) => queryOf(regression, side));
  const where = parseQuery(`(${beforeQuery}) OR (${afterQuery})`);
  const reader = new SampleReader(scope, { where, fromUs: 0, toUs: after.endUs }, budgetMs);
  const older = await findSample(reader, beforeQuery, before);
  const newer = await findSample(reader, afterQuery, after);
  // A trace that passed through both versions tells them apart no better. In turns, so that a sample that is cut has both.
  const sampled = [older, newer]
    .flatMap((own, side) =>
      [...own.values()]
        .filter(({ traceId }) => !(side === 0 ? newer : older).has(traceId))
        .map((summary, turn) => ({ summary, turn })),
    )
    .sort((a, b) => a.turn - b.turn);
  const sample = await reader.read(sampled, type === 'slower' ? 'slow' : 'failing');
  const samples = {
    locations: sample.locations,
    before: sample.traces.filter(({ traceId }) => older.has(traceId)),
    after: sample.traces.filter(({ traceId }) => newer.has(traceId)),
  };
  const locations = (type === 'slower' ? whereTimeWent : whereFailuresBegin)(regression, samples);
  // Typical ones, since the very slowest may have causes of their own.
  const medianUs = quantile(
    samples.after.map(({ durationUs }) => durationUs),
    0.5,
  );
  const examples = samples.after
    .toSorted((a, b) => Math.abs(a.durationUs - medianUs) - Math.abs(b.durationUs - medianUs))
    .slice(0, MAX_EXAMPLES)
    .map(({ traceId }) => traceId);
  const result = { ...regression, locations, examples };
  return {
    regression: { ...result, sentence: sentenceOf(result) },
    isCut: reader.timedOut || reader.isFull,
  };
}

/** Where only the tail grew, it is compared with the other version's tail. */
function queryOf({ figure }: Regression, side: VersionFigures): string {
  if (figure === 'errors') return `${side.query} error=true`;
  return figure === 'p50Us' ? side.query : `${side.query} duration>=${side.p95Us}us`;
}

async function findSample(
  reader: SampleReader,
  query: string,
  { startUs, endUs }: VersionFigures,
): Promise<Map<string, TraceSummary>> {
  const [where, partUs] = [parseQuery(query), (endUs + 1 - startUs) / PARTS];
  const found = new Map<string, TraceSummary>();
  for (let part = 0; part < PARTS && reader.hasTimeToSearch(); part++) {
    const [fromUs, toUs] = [startUs + part * partUs, startUs + (part + 1) * partUs - 1];
    const { traces } = await reader.find(
      { where, fromUs, toUs, limit: TRACES_PER_PART },
      1 / PARTS,
    );
    for (const summary of traces) found.set(summary.traceId, summary);
  }
  return found;
}
