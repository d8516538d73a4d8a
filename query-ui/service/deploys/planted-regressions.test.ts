import { expect, it } from 'vitest';
import { groupBy, groupByKey, sumOf } from '../../../analysis/aggregate';
import type { RegressionsAnswer } from '../../../analysis/deploys/regression-types';
import { MINUTE_US, type Minutes } from '../../../analysis/graph/chart-types';
import { SpanKind } from '../../../proto/span';
import { bucketOf, middleUsOf } from '../../../store/charts/histogram';
import type { ChartReader, TraceReader } from '../../../store/store';
import {
  type DeployTraffic,
  deployTraffic,
  FAULTS,
  FAULTY_OPERATION,
  type MinuteOfRequests,
} from '../../../test/support/deploy-traffic';
import { QueryService } from '../query-service';

/** The figures in the docs are from `DEPLOY_RUNS=2000`. */
const RUNS = Number(process.env.DEPLOY_RUNS ?? 200);
const OPTIONS = { tags: ['slow'], timeout: 300 * RUNS };

/** The rollups as they were at a minute. Storing millions of spans would take too long. */
function rollupsOf({ requests }: DeployTraffic, nowMinute: number): Partial<ChartReader> {
  const within = ({ fromMinute, toMinute }: Minutes) =>
    requests.filter(({ minute }) => minute >= fromMinute && minute < Math.min(toMinute, nowMinute));
  const byStep = (some: MinuteOfRequests[], step: number) => [
    ...groupByKey(some, ({ minute }) => minute - (minute % step)),
  ];
  const pack = ([minute, own]: [number, MinuteOfRequests[]]): number[] => {
    const all = own.flatMap(({ durationsUs }) => durationsUs);
    const durations = [...groupByKey(all, (us) => bucketOf(us * 1000))]
      .sort(([a], [b]) => a - b)
      .flatMap(([bucket, { length }]) => [middleUsOf(bucket), length]);
    const errors = sumOf(own, (each) => each.errors);
    return [minute, all.length, errors, sumOf(all, (us) => us), durations.length, ...durations];
  };
  return {
    versions: async ({ windows, stepMinutes }) => ({
      isCut: false,
      counts: byStep(windows.flatMap(within), stepMinutes).flatMap(([minute, all]) =>
        groupBy(all, ({ version }) => version).map((own) => ({
          ...{ service: 'shop', environment: 'prod', version: own[0].version, minute },
          spans: sumOf(own, ({ durationsUs }) => durationsUs.length),
        })),
      ),
    }),
    endpoints: async (queries) =>
      queries.map((query) =>
        groupBy(within(query), ({ operation, version }) => operation + version).map((own) => ({
          ...{ operation: own[0].operation, kind: SpanKind.server, version: own[0].version },
          packedSteps: new Float64Array(byStep(own, query.stepMinutes).flatMap(pack)),
        })),
      ),
  };
}

async function ask(
  traffic: DeployTraffic,
  nowMinute = traffic.endMinute,
): Promise<RegressionsAnswer> {
  const service = new QueryService({
    reader: rollupsOf(traffic, nowMinute) as TraceReader,
    settings: () => ({
      timeoutMs: 60_000,
      maxSpans: 9,
      maxBytes: 1e6,
      maxNames: 9,
      maxClockSkewUs: 0,
      links: [],
    }),
    readFile: async () => 'this service reads no files',
    statusSources: [],
  });
  const context = service.startRequest({ name: 'test', scopes: [] });
  const request = { endUs: nowMinute * MINUTE_US - 1, version: 'new' };
  return service.regressions(context, request).finally(() => context.finish());
}

it(
  'reports at most 1 in 100 healthy deploys, soon after the deploy or later',
  OPTIONS,
  async () => {
    const reported = { soon: 0, later: 0 };
    let comparedCount = 0;
    for (let seed = 0; seed < RUNS; seed++) {
      const traffic = deployTraffic(seed);
      const soon = await ask(traffic, traffic.deployMinute + 6 + (seed % 15));
      const later = await ask(traffic);
      reported.soon += Math.sign(soon.regressions.length);
      reported.later += Math.sign(later.regressions.length);
      if (later.deploys.length === 1 && later.deploys[0].endpointCount > 0) comparedCount++;
    }
    console.info(`Reported, of ${RUNS} healthy deploys:`, reported);
    expect(comparedCount).toBe(RUNS);
    expect(reported.soon).toBeLessThanOrEqual(RUNS / 100);
    expect(reported.later).toBeLessThanOrEqual(RUNS / 100);
  },
);

it('finds at least 95 in 100 planted regressions, on their endpoint', OPTIONS, async () => {
  const missed: string[] = [];
  let withOthers = 0;
  for (let seed = 0; seed < RUNS; seed++) {
    const fault = FAULTS[seed % FAULTS.length];
    const traffic = deployTraffic(1e6 + seed, fault);
    const { regressions } = await ask(traffic);
    const right = regressions.filter(
      ({ operation, type }) => operation === FAULTY_OPERATION && fault.startsWith(type),
    );
    if (right.length === 0) missed.push(`${fault}, ${traffic.rollout}`);
    if (regressions.length > right.length) withOthers++;
  }
  const counts = [...groupByKey(missed, String)].map(([name, { length }]) => [name, length]);
  console.info(`Missed ${missed.length} of ${RUNS} regressions:`, Object.fromEntries(counts));
  expect(missed.length).toBeLessThanOrEqual(RUNS / 20);
  expect(withOthers).toBeLessThanOrEqual(RUNS / 100);
});
