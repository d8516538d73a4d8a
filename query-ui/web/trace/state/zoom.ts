import type { TraceTree } from '../../../../analysis/tree';

const NARROWEST_US = 10;

/** The time range of a trace that is shown, in whole microseconds from its start. Never empty. */
export interface Zoom {
  readonly fromUs: number;
  readonly widthUs: number;
}

type Timed = Pick<TraceTree, 'durationUs'>;

export function fullZoom({ durationUs }: Timed): Zoom {
  return { fromUs: 0, widthUs: Math.max(1, Math.ceil(durationUs)) };
}

/** `FROM-TO`. Anything else is the whole trace. */
export function readZoom(text: string, trace: Timed): Zoom {
  const [, from, to] = (/^(\d{1,16})-(\d{1,16})$/.exec(text) ?? []).map(Number);
  return to > from ? fitted({ fromUs: from, widthUs: to - from }, trace) : fullZoom(trace);
}

/** Empty for the whole trace. */
export function formatZoom(zoom: Zoom, trace: Timed): string {
  const { fromUs, widthUs } = fitted(zoom, trace);
  return widthUs === fullZoom(trace).widthUs ? '' : `${fromUs}-${fromUs + widthUs}`;
}

/** @param pivot the position that stays fixed, from 0 at the left edge to 1 at the right */
export function scaled({ fromUs, widthUs }: Zoom, factor: number, pivot = 0.5): Zoom {
  const nextUs = Math.max(NARROWEST_US, Math.round(widthUs * factor));
  return { fromUs: fromUs + (widthUs - nextUs) * pivot, widthUs: nextUs };
}

/** @param share of its own width */
export function shifted({ fromUs, widthUs }: Zoom, share: number): Zoom {
  return { fromUs: fromUs + widthUs * share, widthUs };
}

export function between(oneUs: number, otherUs: number): Zoom {
  return { fromUs: Math.min(oneUs, otherUs), widthUs: Math.abs(oneUs - otherUs) };
}

export function overlaps({ fromUs, widthUs }: Zoom, startUs: number, endUs: number): boolean {
  return endUs >= fromUs && startUs <= fromUs + widthUs;
}

function fitted(zoom: Zoom, trace: Timed): Zoom {
  const traceUs = fullZoom(trace).widthUs;
  const widthUs = Math.min(traceUs, Math.max(NARROWEST_US, Math.round(zoom.widthUs)));
  return { fromUs: Math.min(traceUs - widthUs, Math.max(0, Math.round(zoom.fromUs))), widthUs };
}
