const SECOND = 1e6;
const CLOCK_STEPS_US = [15, 30, 60, 120, 300, 600, 900, 1800, 3600].map((count) => count * SECOND);

/** The roundest distance between ticks that cuts `durationUs` into at most `maxSteps`. */
export function tickStepUs(durationUs: number, maxSteps: number): number {
  const least = Math.max(1, durationUs / maxSteps);
  if (least <= 10 * SECOND) return roundUp(least);
  const hour = 3600 * SECOND;
  return CLOCK_STEPS_US.find((step) => step >= least) ?? roundUp(least / hour) * hour;
}

/** To 1, 2 or 5 times a power of ten. */
function roundUp(value: number): number {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * ([1, 2, 5].find((factor) => factor * power >= value) ?? 10);
}

/** Where an offset lies in the trace, from 0 to 1. A log's clock may put it outside. */
export function shareOf(offsetUs: number, durationUs: number): number {
  return Math.min(1, Math.max(0, offsetUs / Math.max(1, durationUs)));
}

export function percent(share: number): string {
  return `${(share * 100).toFixed(3)}%`;
}
