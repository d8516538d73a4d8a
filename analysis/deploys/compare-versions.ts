import type { SpanKind } from '../../proto/span';
import { OTHERS } from '../graph/chart-types';
import { type EndpointCounts, type EndpointsQuery, stepsOf } from './counts';
import { type Change, type EndpointSteps, TESTS } from './endpoint-tests';
import { callsOf, endOf, type TimedStep, timedStep } from './requests';
import { suddenChange } from './sudden-changes';
import type { Rollout } from './timeline';

/** At most this share of healthy deploys is reported, however many endpoints they have. */
const FALSE_POSITIVE_RATE = 0.01;
/** A young version is judged anew each minute, so its p-values count so many times. */
const REPEATED_LOOKS = 4;
/** What is compared, from the deploy. Near it the steps are minutes, and further away ten. */
export const [MINUTES_BEFORE, MINUTES_AFTER] = [120, 120];
const [FINE_MINUTES_BEFORE, FINE_MINUTES_AFTER, COARSE_MINUTES] = [10, 30, 10];
/** A version's first minutes are left out: so many, but no more than half of those that it has run. */
const WARM_UP_MINUTES = 5;
/** A version is judged from this age on. Until the second, a change that is fading is not reported. */
const MIN_MINUTES = 6;
const SETTLED_MINUTES = 20;
const [MAX_RAMP_MINUTES, MIN_RAMP_GROWTH] = [20, 0.08];
/** For an endpoint, in each version. */
const MIN_CALLS = 20;
const TYPES = ['failing', 'slower'] as const;

export interface EndpointChange extends Change, Pick<EndpointSteps, 'before' | 'after'> {
  readonly type: keyof typeof TESTS;
  readonly operation: string;
  readonly kind: SpanKind;
  readonly isSideBySide: boolean;
}

export interface VersionComparison {
  /** Their p-values are corrected. */
  readonly changes: readonly EndpointChange[];
  readonly endpointCount: number;
  readonly skippedEndpointCount: number;
  readonly areDurationsCompared: boolean;
}

/** What `compareVersions` needs to have read, in order of time. */
export function endpointQueriesOf({
  deploy,
  minute,
  lastBeforeMinute = minute,
}: Rollout): EndpointsQuery[] {
  const { service, environment, version, previousVersion } = deploy;
  const edges = [-MINUTES_BEFORE, -FINE_MINUTES_BEFORE, FINE_MINUTES_AFTER, MINUTES_AFTER].map(
    (offset) => Math.max(0, minute - (minute % COARSE_MINUTES) + offset),
  );
  // A service that was stopped for hours is compared with the last that it ran. That minute may stand for its hour.
  const lastHours = lastBeforeMinute - (lastBeforeMinute % COARSE_MINUTES) - MINUTES_BEFORE / 2;
  edges[0] = Math.max(0, Math.min(edges[0], lastHours));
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
  // Each process of a rolling deploy starts slowly, so durations count from the last one's start.
  const warmingFrom = { failing: rollout.minute, slower: rampEndOf(rollout, endpoints, lastEnd) };
  const tried = endpoints.flatMap((endpoint) =>
    TYPES.flatMap((type) => {
      const steps = arrange(rollout, endpoint, warmingFrom[type], lastEnd);
      return steps ? [{ endpoint, type, steps }] : [];
    }),
  );
  const endpointCount = new Set(tried.map(({ endpoint }) => endpoint)).size;
  // Bonferroni's correction.
  const testCount = endpointCount * (TESTS.failing.length + TESTS.slower.length);
  const changes = tried.flatMap(({ endpoint: { operation, kind }, type, steps }) => {
    const { before, after, isSideBySide } = steps;
    for (const test of TESTS[type]) {
      const change = test(steps);
      if (!change) continue;
      const pValue = change.pValue * testCount * (steps.warmUp ? REPEATED_LOOKS : 1);
      if (!(pValue <= FALSE_POSITIVE_RATE)) continue;
      return { type, figure: change.figure, pValue, operation, kind, before, after, isSideBySide };
    }
    return [];
  });
  const sudden = endpoints.flatMap(({ operation, kind, old, fresh }) =>
    TYPES.flatMap((type) => {
      const isKnown = changes.some(
        (each) => each.type === type && each.operation === operation && each.kind === kind,
      );
      const change = isKnown ? undefined : suddenChange(type, old, fresh);
      const pValue = (change?.pValue ?? 1) * endpoints.length * TYPES.length * REPEATED_LOOKS;
      if (!change || pValue > FALSE_POSITIVE_RATE) return [];
      return {
        ...change,
        type,
        pValue,
        operation,
        kind,
        before: old,
        after: fresh,
        isSideBySide: false,
      };
    }),
  );
  const judgedCount = new Set(
    [...tried.map(({ endpoint }) => endpoint), ...sudden].map(
      ({ operation, kind }) => `${kind} ${operation}`,
    ),
  ).size;
  return {
    changes: [...changes, ...sudden],
    endpointCount: judgedCount,
    skippedEndpointCount: endpoints.length - judgedCount,
    areDurationsCompared: [...tried, ...sudden].some(({ type }) => type === 'slower'),
  };
}

/** The first minute after which the new version's share of the requests stops growing. */
function rampEndOf({ minute }: Rollout, endpoints: readonly Endpoint[], lastEnd: number): number {
  const [old, fresh] = (['old', 'fresh'] as const).map((side) =>
    endpoints.flatMap((endpoint) => endpoint[side].filter((step) => step.minute >= minute)),
  );
  const shareIn = (first: number, last: number): number => {
    const [oldCalls, freshCalls] = [old, fresh].map((steps) =>
      callsOf(steps.filter((step) => step.minute >= first && step.minute <= last)),
    );
    return freshCalls / (oldCalls + freshCalls);
  };
  let end = minute;
  while (
    end < Math.min(lastEnd, minute + MAX_RAMP_MINUTES) &&
    shareIn(end, end) < 1 &&
    shareIn(end + 1, end + 5) > shareIn(end - 2, end) + MIN_RAMP_GROWTH
  ) {
    end++;
  }
  return end;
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

/** Undefined if there are too few requests or minutes. */
function arrange(
  { minute, previousMinute = -Infinity }: Rollout,
  { old: allOld, fresh }: Endpoint,
  warmingFrom: number,
  deployEnd: number,
): (EndpointSteps & { isSideBySide: boolean }) | undefined {
  const age = deployEnd - warmingFrom;
  if (age < MIN_MINUTES) return undefined;
  const warmUpOf = (minutes: number): number => Math.min(WARM_UP_MINUTES, Math.floor(minutes / 2));
  const settledMinute = warmingFrom + warmUpOf(age);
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
    // An old version that is kept in reserve is quick because it is idle.
    callsOf(meanwhile) >= callsOf(beside) / 4 &&
    Math.min(callsOf(meanwhile), callsOf(beside)) >= MIN_CALLS;
  const before = isSideBySide ? meanwhile : old.filter((step) => step.minute < settledMinute);
  if (callsOf(before) < MIN_CALLS) return undefined;
  return { old, settled, warmUp, before, after: isSideBySide ? beside : settled, isSideBySide };
}
