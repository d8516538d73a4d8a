import type { JSX } from 'preact';
import { useContext, useMemo } from 'preact/hooks';
import { firstWhere, groupBy, sumOf } from '../../../../analysis/aggregate';
import { blockOfEvent } from '../../../../analysis/blocks/block';
import { calledHostOf } from '../../../../analysis/called-host';
import { clipped, formatDuration } from '../../../../analysis/format';
import { logLineOf, severityOf } from '../../../../analysis/logs';
import type { CriticalPath } from '../../../../analysis/measures/critical-path';
import { endUsOf, type SpanNode, type TraceTree } from '../../../../analysis/tree';
import { formatElapsedBriefly, timedOf } from '../../../../analysis/unfinished';
import { attributeText } from '../../../../proto/attribute-text';
import { logFields } from '../../../../proto/jaeger/from-model';
import { eventTimeUs } from '../../../../proto/span';
import { ServiceColours, ServiceName } from '../../display/names';
import { UnfinishedBadge } from '../../display/unfinished-badge';
import { BlockShades } from '../blocks/block-shades';
import { DETACHMENT_NOTES } from '../detachment-notes';
import { formatMatches } from '../find/span-finder';
import type { TreeState } from '../state/use-tree-state';
import { overlaps, type Zoom } from '../state/zoom';
import { percent, shareOf } from './scale';

/** Deeper rows would lose their names, so they show their level as a number instead. */
const MAX_INDENT = 10;

interface Props {
  tree: TraceTree;
  path: CriticalPath;
  zoom: Zoom;
  node: SpanNode;
  isMatch: boolean;
  /** How many matches below it have no row. */
  hiddenMatchCount: number;
  state: TreeState;
  top: number;
}

export function rowId(node: SpanNode): string {
  return `span-row-${node.index}`;
}

export function SpanRow(props: Props): JSX.Element {
  const { tree, path, zoom, node, isMatch, hiddenMatchCount, state, top } = props;
  const { span, service, descendantCount } = node;
  const colourOf = useContext(ServiceColours);
  const depth = state.isFlat ? 0 : node.depth;
  const isExpanded = state.isExpanded(node);
  const collapsed = isExpanded === false;
  const atCursor = node === state.cursor;
  const host = useMemo(() => calledHostOf(node), [node]);
  const toHost = host ? ` → ${clipped(host)}` : '';

  function onClick(event: MouseEvent): void {
    if ((event.target as Element).matches('.twisty.has-children')) state.toggle(node);
    else state.open(node);
  }

  return (
    // biome-ignore lint/a11y/useKeyWithClickEvents lint/a11y/useFocusableInteractive: the tree keeps the focus and takes the keys, as rows come and go
    <div
      id={rowId(node)}
      class={atCursor ? 'span-row cursor' : 'span-row'}
      role="treeitem"
      aria-level={depth + 1}
      aria-expanded={isExpanded}
      aria-selected={node === state.opened}
      style={{
        top: `${top}px`,
        '--indent': Math.min(depth, MAX_INDENT),
        '--service': colourOf(service),
      }}
      onClick={onClick}
    >
      <div class="span-name" title={clipped(`${service}: ${span.name}`) + toHost}>
        <span class={isExpanded === undefined ? 'twisty' : 'twisty has-children'} />
        {depth > MAX_INDENT && <span class="level">{depth + 1}</span>}
        <span class="one-line">
          <ServiceName name={service} />{' '}
          {isMatch ? <mark>{clipped(span.name)}</mark> : clipped(span.name)}
          {host && <span class="called-host">{toHost}</span>}
        </span>
        {collapsed && <span class="count">+{descendantCount.toLocaleString('en')}</span>}
        {hiddenMatchCount > 0 && (
          <span class="count hidden-matches" title="Below this span, and not shown">
            {formatMatches(hiddenMatchCount)}
          </span>
        )}
        {node.failed && <span class="error-mark" role="img" aria-label="error" />}
        {!node.failed && !state.isFlat && !isExpanded && node.hasFailedDescendant && (
          <span class="error-mark inside" role="img" aria-label="error inside" />
        )}
        <UnfinishedBadge timed={timedOf(node)} />
        {node.detached && <span class="count">{DETACHMENT_NOTES[node.detached].short}</span>}
      </div>
      <SpanBar {...{ tree, path, zoom, node }} isCollapsed={collapsed} />
    </div>
  );
}

type BarProps = Pick<Props, 'tree' | 'path' | 'zoom' | 'node'> & { isCollapsed: boolean };

function SpanBar(props: BarProps): JSX.Element {
  const { tree, path, zoom, node, isCollapsed } = props;
  // Preact skips an element that has not changed, so scrolling pays only for the rows that are new.
  return useMemo(() => {
    const timed = timedOf(node);
    const duration = formatElapsedBriefly(timed);
    const [startUs, endUs] = [node.startUs - tree.startUs, endUsOf(node) - tree.startUs];
    const [from, to] = [shareOf(startUs, zoom), shareOf(endUs, zoom)];
    const outline = criticalOutline(props);
    return (
      <div class="track">
        {overlaps(zoom, startUs, endUs) ? (
          <div
            class={node.failed ? 'bar failed' : 'bar'}
            data-unfinished={timed.unfinished}
            style={{ left: percent(from), width: percent(to - from) }}
          >
            <span>{duration}</span>
          </div>
        ) : (
          <span class={to === 0 ? 'bar-outside' : 'bar-outside later'}>
            {to === 0 ? `‹ ${duration}` : `${duration} ›`}
          </span>
        )}
        <BlockShades {...{ tree, zoom, node }} />
        {outline && (
          <svg
            class="critical"
            viewBox={`0 0 ${PATH_COLUMNS} 1`}
            preserveAspectRatio="none"
            role="img"
            aria-label="on the critical path"
          >
            <path d={outline} />
          </svg>
        )}
        {eventMarkers(props).map(({ share, title, level }) => (
          <span
            key={share}
            class="log-mark"
            data-level={level}
            title={title}
            style={{ left: percent(share) }}
          />
        ))}
      </div>
    );
  }, [tree, path, zoom, node, isCollapsed]);
}

/** The width of a row is divided into this many columns, and what falls in one column shares a marker. */
const PATH_COLUMNS = 1000;
const EVENT_COLUMNS = 60;
const MIN_PATH_SHARE = 0.01;

/** An SVG path over the span's part of the critical path; collapsed, its descendants' parts too. */
function criticalOutline({ tree, path, zoom, node, isCollapsed }: BarProps): string {
  const { segments, subtreeUs } = path;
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

interface EventMarker {
  readonly share: number;
  readonly title: string;
  readonly level: string | undefined;
}

function eventMarkers({ tree, zoom, node }: BarProps): EventMarker[] {
  // An event whose clock puts it outside the trace is shown at the edge.
  const offsetOf = (timeUs: number): number =>
    Math.min(tree.durationUs, Math.max(0, timeUs - tree.startUs));
  const shareAt = (timeUs: number): number => shareOf(offsetOf(timeUs), zoom);
  const visible = node.span.events
    .filter((event) => !blockOfEvent(node.span, event))
    .map((event) => ({ event, timeUs: eventTimeUs(event), line: logLineOf(event) }))
    .filter(({ timeUs }) => overlaps(zoom, offsetOf(timeUs), offsetOf(timeUs)));
  return groupBy(visible, ({ timeUs }) => Math.round(shareAt(timeUs) * EVENT_COLUMNS)).map(
    (group) => {
      const [{ timeUs, event, line }, ...others] = group.sort(
        (a, b) => severityOf(b.line) - severityOf(a.line),
      );
      const logged = line && [line.levelText, line.message].filter(Boolean).join(': ');
      const name = logged || (attributeText(logFields(event), ['event', 'message']) ?? 'An event');
      const more = others.length > 0 ? `, and ${others.length.toLocaleString('en')} more` : '';
      const title = `${clipped(name, 100)} at ${formatDuration(timeUs - tree.startUs)}${more}`;
      return { share: shareAt(timeUs), title, level: line?.level };
    },
  );
}
