import type { SpanKind } from '../../proto/span';
import { groupBy } from '../aggregate';
import { OTHERS } from '../graph/chart-types';
import { type EndpointCounts, type EndpointsQuery, stepsOf } from './counts';
import { type Change, type EndpointSteps, TESTS } from './endpoint-tests';
import { callsOf, endOf, type TimedStep, timedStep } from './requests';
import type { Rollout } from './timeline';

/** At most this share of healthy deploys is reported, however many endpoints they have. */
const FALSE_POSITIVE_RATE = 0.005;
/** What is compared, from the deploy. Near it the steps are minutes, and further away ten. */
export const [MINUTES_BEFORE, MINUTES_AFTER] = [120, 120];
const [FINE_MINUTES_BEFORE, FINE_MINUTES_AFTER, COARSE_MINUTES] = [10, 30, 10];
/** A version's first minutes are left out: so many, but no more than half of those that it has run. */
const WARM_UP_MINUTES = 5;
/** A version is judged from this age on. Until the second, a change that is fading is not reported. */
export const MIN_MINUTES = 6;
const SETTLED_MINUTES = 20;
/** For an endpoint, in each version. */
export const MIN_CALLS = 20;

export interface EndpointChange extends Change, Pick<EndpointSteps, 'before' | 'after'> {
  readonly operation: string;
  readonly kind: SpanKind;
  readonly isSideBySide: boolean;
}

export interface VersionComparison {
  /** Their p-values are corrected. */
  readonly changes: readonly EndpointChange[];
  readonly endpointCount: number;
  readonly skippedEndpointCount: number;
}

/** What `compareVersions` needs to have read, in order of time. */
export function endpointQueriesOf({ deploy, minute }: Rollout): EndpointsQuery[] {
  const { service, environment, version, previousVersion } = deploy;
  const edges = [-MINUTES_BEFORE, -FINE_MINUTES_BEFORE, FINE_MINUTES_AFTER, MINUTES_AFTER].map(
    (offset) => Math.max(0, minute - (minute % COARSE_MINUTES) + offset),
  );
  return [COARSE_MINUTES, 1, COARSE_MINUTES].map((stepMinutes, at) => ({
    ...{ service, environment, versions: [previousVersion, version] },
    ...{ fromMinute: edges[at], toMinute: edges[at + 1], stepMinutes },
  }));
}

/** @param lists the answers to `endpointQueriesOf` */
export function compareVersions(
  rollout: Rollout,
  lists: readonly (readonly EndpointCounts[])[],
): VersionComparison {
  const endpoints = endpointsOf(rollout, lists);
  const lastEnd = endpoints.reduce(
    (latest, { fresh }) => Math.max(latest, ...fresh.map(endOf)),
    rollout.minute,
  );
  const age = lastEnd - rollout.minute;
  const compared = endpoints.flatMap(({ old, fresh, ...names }) => {
    const steps = age >= MIN_MINUTES && arrange(rollout, age, old, fresh);
    return steps ? [{ ...names, ...steps }] : [];
  });
  // Bonferroni's correction.
  const testCount = compared.length * TESTS.length;
  const changes = compared.flatMap((endpoint) => {
    const { operation, kind, before, after, isSideBySide } = endpoint;
    const found = TESTS.flatMap((test) => test(endpoint) ?? [])
      .map((change) => ({ ...change, pValue: change.pValue * testCount }))
      .filter(({ pValue }) => pValue <= FALSE_POSITIVE_RATE);
    return groupBy(found, ({ type }) => type).map(([change]) => ({
      ...change,
      ...{ operation, kind, before, after, isSideBySide },
    }));
  });
  const skippedEndpointCount = endpoints.length - compared.length;
  return { changes, endpointCount: compared.length, skippedEndpointCount };
}

interface Endpoint {
  readonly operation: string;
  readonly kind: SpanKind;
  readonly old: TimedStep[];
  readonly fresh: TimedStep[];
}

function endpointsOf(rollout: Rollout, lists: readonly (readonly EndpointCounts[])[]): Endpoint[] {
  const { deploy, minute, nextMinute = Infinity } = rollout;
  const endpoints = new Map<string, Endpoint>();
  for (const [at, { stepMinutes }] of endpointQueriesOf(rollout).entries()) {
    for (const { operation, kind, version, packedSteps } of lists[at]) {
      if (operation === OTHERS) continue;
      const key = `${kind} ${operation}`;
      const endpoint = endpoints.get(key) ?? { operation, kind, old: [], fresh: [] };
      endpoints.set(key, endpoint);
      for (const counted of stepsOf(packedSteps)) {
        if (counted.calls <= 0) continue;
        const step = timedStep(counted, stepMinutes);
        if (version !== deploy.version) endpoint.old.push(step);
        else if (step.minute >= minute && endOf(step) <= nextMinute) endpoint.fresh.push(step);
      }
    }
  }
  return [...endpoints.values()];
}

/** Undefined if there are too few requests. */
function arrange(
  { minute, previousMinute = -Infinity }: Rollout,
  age: number,
  allOld: readonly TimedStep[],
  fresh: readonly TimedStep[],
): (EndpointSteps & { isSideBySide: boolean }) | undefined {
  const warmUpOf = (minutes: number): number => Math.min(WARM_UP_MINUTES, Math.floor(minutes / 2));
  const settledMinute = minute + warmUpOf(age);
  const old = allOld.filter(
    (step) => step.minute >= previousMinute + warmUpOf(minute - previousMinute),
  );
  const settled = fresh.filter((step) => step.minute >= settledMinute);
  if (settled.length < 2 || callsOf(settled) < MIN_CALLS) return undefined;
  const warmUp = age < SETTLED_MINUTES ? fresh.slice(0, -settled.length) : undefined;

  // Minutes in which both ran are the better comparison, if they are most of the new version's.
  const lastEnd = endOf(settled[settled.length - 1]);
  const meanwhile = old.filter((step) => step.minute >= settledMinute && step.minute < lastEnd);
  const oldEnd = Math.max(settledMinute, ...meanwhile.map(endOf));
  const beside = settled.filter((step) => step.minute < oldEnd);
  const isSideBySide =
    beside.length >= Math.max(2, settled.length / 2) &&
    meanwhile.length >= beside.length / 2 &&
    Math.min(callsOf(meanwhile), callsOf(beside)) >= MIN_CALLS;
  const before = isSideBySide ? meanwhile : old.filter((step) => step.minute < settledMinute);
  if (callsOf(before) < MIN_CALLS) return undefined;
  return { old, settled, warmUp, before, after: isSideBySide ? beside : settled, isSideBySide };
}
