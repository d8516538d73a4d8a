import type { JSX } from 'preact';
import { useContext, useMemo, useRef } from 'preact/hooks';
import { endUsOf, type TraceTree } from '../../../../analysis/tree';
import { type ColourOf, ServiceColours } from '../../display/names';
import { between, fullZoom, type Zoom } from '../state/zoom';
import { percent, shareOf } from './scale';
import type { Zooming } from './use-zoom';
import './minimap.css';

/** A pointer that moves less than this has clicked. */
const MIN_DRAG_PIXELS = 3;

interface Drag {
  readonly startX: number;
  readonly zoomAt: (timeUs: number) => Zoom;
  hasMoved: boolean;
}

/** For the pointer only: the buttons beside it and the keys do the same. */
export function Minimap({ tree, zooming }: { tree: TraceTree; zooming: Zooming }): JSX.Element {
  const { zoom, isZoomed } = zooming;
  const full = fullZoom(tree);
  const colourOf = useContext(ServiceColours);
  const shapes = useMemo(() => [...minimapShapes(tree, colourOf)], [tree, colourOf]);
  const drag = useRef<Drag>();

  function timeAt({ currentTarget, clientX }: PointerEvent): number {
    const { left, width } = (currentTarget as Element).getBoundingClientRect();
    return Math.min(1, Math.max(0, (clientX - left) / width)) * full.widthUs;
  }

  function onPointerDown(event: PointerEvent): void {
    if (event.button !== 0) return;
    const zoomAt = dragOf((event.target as HTMLElement).dataset.part, zoom, timeAt(event));
    drag.current = { startX: event.clientX, zoomAt, hasMoved: false };
    (event.currentTarget as Element).setPointerCapture(event.pointerId);
  }

  function onPointerMove(event: PointerEvent): void {
    if (!drag.current) return;
    drag.current.hasMoved ||= Math.abs(event.clientX - drag.current.startX) >= MIN_DRAG_PIXELS;
    if (drag.current.hasMoved) zooming.set(drag.current.zoomAt(timeAt(event)));
  }

  function onPointerUp(event: PointerEvent): void {
    if (drag.current?.hasMoved !== false) return;
    zooming.set({ ...zoom, fromUs: timeAt(event) - zoom.widthUs / 2 });
  }

  return (
    <div
      class="minimap"
      role="img"
      aria-label="Overview of the trace"
      title="Drag to zoom. Double-click for the whole trace."
      {...{ onPointerDown, onPointerMove, onPointerUp }}
      onLostPointerCapture={() => {
        drag.current = undefined;
      }}
      onDblClick={zooming.reset}
    >
      <svg viewBox={`0 0 ${COLUMNS} ${LANES}`} preserveAspectRatio="none" aria-hidden="true">
        {shapes.map(([colour, outline]) => (
          <path key={colour} d={outline} style={{ fill: colour }} />
        ))}
      </svg>
      {isZoomed && (
        <div
          class="minimap-window"
          data-part="window"
          style={{
            left: percent(shareOf(zoom.fromUs, full)),
            width: percent(zoom.widthUs / full.widthUs),
          }}
        >
          <span data-part="start" />
          <span data-part="end" />
        </div>
      )}
    </div>
  );
}

/** The window moves, an edge of it resizes it, and anywhere else a new one is drawn. */
function dragOf(part: string | undefined, zoom: Zoom, grabbedUs: number): Drag['zoomAt'] {
  const { fromUs, widthUs } = zoom;
  if (part === 'window') return (timeUs) => ({ fromUs: fromUs + timeUs - grabbedUs, widthUs });
  if (part === 'start') return (timeUs) => between(fromUs + widthUs, timeUs);
  return (timeUs) => between(part === 'end' ? fromUs : grabbedUs, timeUs);
}

const COLUMNS = 400;
const LANES = 36;
const THICKEST = 4;
const FAILED = 'var(--error)';

/**
 * The whole trace on a fixed grid, as one SVG path for each colour, so that any number of spans
 * costs the same to show. Where spans share a cell the last wins, and one where an error began
 * wins over all.
 */
function minimapShapes(tree: TraceTree, colourOf: ColourOf): Map<string, string> {
  const { nodes, startUs } = tree;
  const full = fullZoom(tree);
  const laneCount = Math.min(LANES, nodes.length);
  const lanes = Array.from({ length: laneCount }, () => new Array<string>(COLUMNS).fill(''));
  const columnOf = (timeUs: number): number =>
    Math.round(shareOf(timeUs - startUs, full) * COLUMNS);
  const origins = nodes.filter((node) => node.failed && !node.hasFailedDescendant);
  for (const node of nodes.concat(origins)) {
    const from = Math.min(COLUMNS - 1, columnOf(node.startUs));
    const isOrigin = node.failed && !node.hasFailedDescendant;
    lanes[Math.floor((node.index * laneCount) / nodes.length)].fill(
      isOrigin ? FAILED : colourOf(node.service),
      from,
      Math.max(from + 1, columnOf(endUsOf(node))),
    );
  }

  const pitch = Math.min(THICKEST, LANES / laneCount);
  const thickness = pitch > 2 ? pitch - 1 : pitch;
  const shapes = new Map<string, string>();
  lanes.forEach((cells, lane) => {
    for (let from = 0, to = 1; from < COLUMNS; to++) {
      const colour = cells[from];
      if (cells[to] === colour) continue;
      const box = `M${from} ${lane * pitch}H${to}v${thickness}H${from}z`;
      if (colour) shapes.set(colour, (shapes.get(colour) ?? '') + box);
      from = to;
    }
  });
  return shapes;
}
