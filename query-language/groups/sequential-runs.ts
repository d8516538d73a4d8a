/** So many like calls, one after another, are an N+1. */
export const MIN_REPEATED_CALLS = 5;

/** Clocks round, so a call may seem to start within this last part of the one before it. */
const OVERLAP_TOLERANCE = 0.1;

interface Timed {
  readonly startUs: number;
  readonly durationUs: number;
}

export function startsAfter(later: Timed, earlier: Timed): boolean {
  const durationUs = Math.max(0, earlier.durationUs);
  return later.startUs >= earlier.startUs + durationUs - durationUs * OVERLAP_TOLERANCE;
}

/**
 * The N+1s among like calls. Calls that overlap end a run, so a fan-out or a pool leaves only runs of
 * one or two.
 * @param calls in order of start
 */
export function sequentialRuns<Call>(
  calls: readonly Call[],
  spanOf: (call: Call) => Timed & { readonly failed: boolean },
): Call[][] {
  const runs: Call[][] = [];
  calls.forEach((call, at) => {
    if (at > 0 && startsAfter(spanOf(call), spanOf(calls[at - 1])))
      runs[runs.length - 1].push(call);
    else runs.push([call]);
  });
  const areRetries = (run: Call[]): boolean =>
    run.slice(0, -1).every((call) => spanOf(call).failed);
  return runs.filter((run) => run.length >= MIN_REPEATED_CALLS && !areRetries(run));
}
