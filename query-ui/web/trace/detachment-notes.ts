import type { TraceTree } from '../../../analysis/tree';
import type { Detachment } from '../../../proto/parents';

export const DETACHMENT_NOTES: Record<Detachment, { short: string; long: string }> = {
  orphan: {
    short: 'parent missing',
    long: 'Its parent is not in this trace. It may still be running, or it was never reported.',
  },
  cycle: {
    short: 'circular reference',
    long: 'Its references lead back to itself, so it is shown at the top level.',
  },
};

export function detachmentText({ omittedSpanCount }: TraceTree, detachment: Detachment): string {
  return detachment === 'orphan' && omittedSpanCount > 0
    ? 'Its parent is not among the spans that were read.'
    : DETACHMENT_NOTES[detachment].long;
}
