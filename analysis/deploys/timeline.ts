import { compare } from '../adjusters/span-lists';
import { groupBy, largestOf, sumOf } from '../aggregate';
import { MINUTE_US, OTHERS } from '../graph/chart-types';
import { pairKey } from '../span-facts';
import type { VersionCount } from './counts';
import type { Deploy } from './regression-types';

/** A version that comes back is deployed again if its absence is less likely than this to be chance. */
const RETURN_CHANCE = 1e-4;
/** Likewise, for a version that has not come back to count as replaced. */
const REPLACED_CHANCE = 0.01;
/** It must then be in so many steps in a row. A late job of an old process is no rollback. */
const RETURN_STEPS = 3;
const ENOUGH_HOURS = 24;
/** The previous version is the busiest among about so many spans, in at most so many steps. */
const [PREVIOUS_SPANS, PREVIOUS_STEPS] = [50, 10];

export interface Rollout {
  readonly deploy: Deploy;
  readonly minute: number;
  /** When the previous version was deployed, if that is known. */
  readonly previousMinute?: number;
  /** The start of the service's last step before the deploy. */
  readonly lastBeforeMinute?: number;
  /** When the same version was deployed again, if it was. */
  nextMinute?: number;
  replacedBy?: string;
}

/** The steps in which a service has spans in one environment, in order. */
type Timeline = VersionCount[][];

/**
 * The hours in which a version may have come or gone, so that they are worth reading by the minute.
 * While two versions run side by side, nothing changes.
 */
export function hoursOfChange(hours: readonly VersionCount[]): VersionCount[] {
  const hasMore = (step: readonly VersionCount[], other: readonly VersionCount[] = []): boolean =>
    step.some(({ version }) => !other.some((count) => count.version === version));
  return timelinesOf(hours).flatMap((steps) =>
    steps
      .filter((step, at) => {
        const [earlier, later] = [steps[at - 1], steps[at + 1]];
        if (earlier && (hasMore(step, earlier) || hasMore(earlier, step))) return true;
        if (step.length > 1) return !earlier || hasMore(step, later);
        // A few hours are too few steps to tell a later absence from chance.
        return at < ENOUGH_HOURS && later !== undefined && hasMore(later, step);
      })
      .map(([count]) => count),
  );
}

/** The newest first. @param counts in steps of any lengths that do not overlap */
export function rolloutsOf(counts: readonly VersionCount[]): Rollout[] {
  return timelinesOf(counts)
    .flatMap(rolloutsIn)
    .sort((a, b) => b.minute - a.minute || a.deploy.service.localeCompare(b.deploy.service, 'en'));
}

/**
 * An empty environment was counted by a release that kept no versions. Names break the ties, since a
 * store gives its counts in any order.
 */
function timelinesOf(counts: readonly VersionCount[]): Timeline[] {
  const known = counts.filter(
    ({ service, environment, version }) =>
      environment !== '' && service !== OTHERS && environment !== OTHERS && version !== OTHERS,
  );
  return groupBy(known, ({ service, environment }) => pairKey(service, environment))
    .filter((own) => own.some(({ version }) => version !== own[0].version))
    .sort(([a], [b]) => compare(a.service, b.service) || compare(a.environment, b.environment))
    .map((own) => own.sort((a, b) => a.minute - b.minute || compare(a.version, b.version)))
    .map((own) => groupBy(own, ({ minute }) => minute));
}

/** A version's time since it last came. Its numbers are indexes into the timeline. */
interface Run {
  /** Where the version was first seen, in this run or an earlier one. */
  readonly seenAt: number;
  readonly firstAt: number;
  lastAt: number;
  stepCount: number;
  readonly rollout?: Rollout;
}

function rolloutsIn(steps: Timeline): Rollout[] {
  const runs = new Map<string, Run>();
  const rollouts: Rollout[] = [];
  for (const [at, step] of steps.entries()) {
    for (const { service, environment, version, minute } of step) {
      const run = runs.get(version);
      if (run && chanceOfAbsence(run, at) >= RETURN_CHANCE) {
        run.lastAt = at;
        run.stepCount++;
        continue;
      }
      if (run && !stays(steps, at, version)) continue;
      const seenAt = run?.seenAt ?? at;
      if (run?.rollout) {
        run.rollout.nextMinute = minute;
        run.rollout.replacedBy = busiestBefore(steps, at, version);
      }
      let rollout: Rollout | undefined;
      if (at > 0 && version !== '') {
        const previousVersion = busiestBefore(steps, at, version);
        const previous = runs.get(previousVersion) as Run;
        const deploy = { service, environment, version, previousVersion };
        rollout = {
          deploy: { ...deploy, startUs: minute * MINUTE_US, isRollback: seenAt < previous.seenAt },
          minute,
          lastBeforeMinute: steps[at - 1][0].minute,
          previousMinute: previous.rollout?.minute,
        };
        rollouts.push(rollout);
      }
      runs.set(version, { seenAt, firstAt: at, lastAt: at, stepCount: 1, rollout });
    }
  }
  for (const [version, run] of runs) {
    if (run.rollout && chanceOfAbsence(run, steps.length) < REPLACED_CHANCE) {
      run.rollout.replacedBy = busiestBefore(steps, steps.length, version);
    }
  }
  return rollouts;
}

/**
 * How likely a version that still runs is to be missing from all steps between its last and `at`, by
 * Laplace's rule of succession. After 60 steps of 60, three without it have a chance of 1/62 · 2/63 · 3/64.
 * A canary that gets a request now and then may be missing for much longer.
 */
function chanceOfAbsence({ firstAt, lastAt, stepCount }: Run, at: number): number {
  const length = lastAt - firstAt + 1;
  let chance = 1;
  for (let missed = 0; missed < at - lastAt - 1; missed++) {
    chance *= (length - stepCount + 1 + missed) / (length + 2 + missed);
  }
  return chance;
}

/** In the last steps, where it is too early to tell, it must have most of the spans. */
function stays(steps: Timeline, at: number, version: string): boolean {
  const next = steps.slice(at, at + RETURN_STEPS);
  return next.every((step) => {
    const own = step.find((count) => count.version === version)?.spans ?? 0;
    return own > (next.length < RETURN_STEPS ? sumOf(step, ({ spans }) => spans) / 2 : 0);
  });
}

/** One of the last steps before `at` must have another version than `except`. */
function busiestBefore(steps: Timeline, at: number, except: string): string {
  const sums = new Map<string, number>();
  let total = 0;
  for (const step of steps.slice(Math.max(0, at - PREVIOUS_STEPS), at).reverse()) {
    if (total >= PREVIOUS_SPANS) break;
    for (const { version, spans } of step.filter((count) => count.version !== except)) {
      sums.set(version, (sums.get(version) ?? 0) + spans);
      total += spans;
    }
  }
  return largestOf([...sums], ([, spans]) => spans)[0];
}
