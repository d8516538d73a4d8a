import { formatDuration, roundStep } from '../../../../analysis/format';
import type { Zoom } from '../state/zoom';

const SECOND = 1e6;
const CLOCK_STEPS_US = [15, 30, 60, 120, 300, 600, 900, 1800, 3600].map((count) => count * SECOND);

export interface Ticks {
  /** Both are shares of the width that is shown. */
  readonly first: number;
  readonly step: number;
  readonly labels: readonly string[];
}

export function ticksOf(zoom: Zoom, maxSteps: number): Ticks {
  const stepUs = tickStepUs(zoom.widthUs, maxSteps);
  const firstUs = Math.ceil(zoom.fromUs / stepUs) * stepUs;
  const length = Math.floor((zoom.fromUs + zoom.widthUs - firstUs) / stepUs) + 1;
  const labels = Array.from({ length }, (_, index) => tickLabel(firstUs + index * stepUs, stepUs));
  return { first: shareOf(firstUs, zoom), step: stepUs / zoom.widthUs, labels };
}

/** Far into a trace and closely zoomed, three digits would not tell one tick from the next. */
function tickLabel(offsetUs: number, stepUs: number): string {
  if (offsetUs === 0) return '0';
  const clockUnitUs = offsetUs < 3600 * SECOND ? SECOND : 60 * SECOND;
  const finestUs = offsetUs < 60 * SECOND ? offsetUs / 100 : clockUnitUs;
  if (stepUs >= finestUs || offsetUs < 1000) return formatDuration(offsetUs);
  return offsetUs < SECOND ? `${offsetUs / 1000} ms` : `${offsetUs / SECOND} s`;
}

/** The roundest distance between ticks that cuts `durationUs` into at most `maxSteps`. */
export function tickStepUs(durationUs: number, maxSteps: number): number {
  const least = Math.max(1, durationUs / maxSteps);
  if (least <= 10 * SECOND) return roundStep(least);
  const hour = 3600 * SECOND;
  return CLOCK_STEPS_US.find((step) => step >= least) ?? roundStep(least / hour) * hour;
}

/** Where an offset lies in what is shown, from 0 to 1. What lies outside is at the edge. */
export function shareOf(offsetUs: number, { fromUs, widthUs }: Zoom): number {
  return Math.min(1, Math.max(0, (offsetUs - fromUs) / widthUs));
}

export function percent(share: number): string {
  return `${(share * 100).toFixed(3)}%`;
}
