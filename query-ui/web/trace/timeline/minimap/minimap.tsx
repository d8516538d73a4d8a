import type { JSX } from 'preact';
import { useMemo, useRef } from 'preact/hooks';
import type { TraceTree } from '../../../../../analysis/tree';
import { between, wholeOf, type Zoom } from '../../state/zoom';
import { percent, shareOf } from '../scale';
import type { Zooming } from '../use-zoom';
import { COLUMNS, LANES, minimapShapes } from './minimap-shapes';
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
  const whole = wholeOf(tree);
  const shapes = useMemo(() => [...minimapShapes(tree)], [tree]);
  const drag = useRef<Drag>();

  function timeAt({ currentTarget, clientX }: PointerEvent): number {
    const { left, width } = (currentTarget as Element).getBoundingClientRect();
    return Math.min(1, Math.max(0, (clientX - left) / width)) * whole.widthUs;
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
            left: percent(shareOf(zoom.fromUs, whole)),
            width: percent(zoom.widthUs / whole.widthUs),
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
