import { firstWhere, groupBy, sumOf } from '../../../../../analysis/aggregate';
import { clipped, formatDuration } from '../../../../../analysis/format';
import type { CriticalPath } from '../../../../../analysis/measures/critical-path';
import { attributeText } from '../../../../../analysis/span-facts';
import { endUsOf, type SpanNode, type TraceTree } from '../../../../../analysis/tree';
import { logFields } from '../../../../../proto/jaeger/from-model';
import { eventTimeUs } from '../../../../../proto/span';
import { overlaps, type Zoom } from '../../state/zoom';
import { shareOf } from '../scale';

/** The width of a row is divided into this many columns, and what falls in one column shares a marker. */
export const PATH_COLUMNS = 1000;
const EVENT_COLUMNS = 60;
const MIN_PATH_SHARE = 0.01;

/** An SVG path over the span's part of the critical path; collapsed, its descendants' parts too. */
export function criticalOutline(
  tree: TraceTree,
  { segments, subtreeUs }: CriticalPath,
  zoom: Zoom,
  node: SpanNode,
  isCollapsed: boolean,
): string {
  if (subtreeUs[node.index] === 0) return '';
  const lastIndex = node.index + (isCollapsed ? node.descendantCount : 0);
  const fromUs = Math.max(node.startUs, tree.startUs + zoom.fromUs);
  const toUs = Math.min(endUsOf(node), tree.startUs + zoom.fromUs + zoom.widthUs);
  const columnAt = (timeUs: number): number => shareOf(timeUs - tree.startUs, zoom) * PATH_COLUMNS;

  const runs: { from: number; to: number }[] = [];
  let at = firstWhere(segments, ({ endUs }) => endUs > fromUs);
  for (; at < segments.length && segments[at].startUs < toUs; at++) {
    const { node: index, startUs, endUs } = segments[at];
    if (index < node.index || index > lastIndex) continue;
    const [from, to, last] = [columnAt(startUs), columnAt(endUs), runs.at(-1)];
    // Slivers in one column add up. With the gaps between them, a loop's parent would look busy.
    if (last && from - last.from < 1) last.to += to - from;
    else runs.push({ from, to });
  }
  // Nearly every parent has a few microseconds between its children, which would look like dust.
  const barColumns = columnAt(toUs) - columnAt(fromUs);
  if (sumOf(runs, ({ from, to }) => to - from) < barColumns * MIN_PATH_SHARE) return '';
  return runs.map(({ from, to }) => `M${from.toFixed(2)} .5H${to.toFixed(2)}`).join('');
}

export function eventMarkers(
  tree: TraceTree,
  zoom: Zoom,
  { span }: SpanNode,
): { share: number; title: string }[] {
  // An event whose clock puts it outside the trace is shown at the edge.
  const offsetOf = (timeUs: number): number =>
    Math.min(tree.durationUs, Math.max(0, timeUs - tree.startUs));
  const shareAt = (timeUs: number): number => shareOf(offsetOf(timeUs), zoom);
  const visible = span.events
    .map((event) => ({ event, timeUs: eventTimeUs(event) }))
    .filter(({ timeUs }) => overlaps(zoom, offsetOf(timeUs), offsetOf(timeUs)));
  return groupBy(visible, ({ timeUs }) => Math.round(shareAt(timeUs) * EVENT_COLUMNS)).map(
    ([{ timeUs, event }, ...others]) => {
      const name = clipped(
        attributeText(logFields(event), ['event', 'message']) ?? 'An event',
        100,
      );
      const more = others.length > 0 ? `, and ${others.length.toLocaleString('en')} more` : '';
      const title = `${name} at ${formatDuration(timeUs - tree.startUs)}${more}`;
      return { share: shareAt(timeUs), title };
    },
  );
}
