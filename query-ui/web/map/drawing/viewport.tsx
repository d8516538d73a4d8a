import type { ComponentChildren, JSX } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { useShortcuts } from '../../keys/shortcuts';
import { addressWith, correctAddress, type HistoryEntry } from '../../navigation/history';
import {
  type Camera,
  fitting,
  formatCamera,
  keptOver,
  panned,
  readCamera,
  type Size,
  zoomed,
} from './camera';

interface Props {
  drawing: Size;
  entry: HistoryEntry;
  children: ComponentChildren;
}

const ZOOM_STEP = 1.3;
const PAN_STEP_PX = 80;
/** A shorter drag counts as a click. */
const MIN_DRAG_PX = 4;

/** Pans and zooms its children, which are not rendered again for that. */
export function Viewport({ drawing, entry, children }: Props): JSX.Element {
  const element = useRef<HTMLDivElement>(null);
  const [frame, setFrame] = useState<Size>({ width: 0, height: 0 });
  const [chosen, setChosen] = useState<Camera>();
  const drag = useRef<{ clientX: number; clientY: number; from: Camera }>();
  const camera = chosen ? keptOver(drawing, chosen) : fitting(drawing, frame);

  useLayoutEffect(() => setChosen(readCamera(entry.parameters.get('zoom'))), [entry]);
  useLayoutEffect(() => {
    const watched = element.current as HTMLElement;
    const measure = (): void =>
      setFrame({ width: watched.clientWidth, height: watched.clientHeight });
    const resizing = new ResizeObserver(measure);
    resizing.observe(watched);
    measure();
    return () => resizing.disconnect();
  }, []);

  /** Without a camera, the drawing fits the frame, also when that is resized. */
  function look(next?: Camera): void {
    setChosen(next);
    correctAddress(addressWith({ zoom: next && formatCamera(keptOver(drawing, next)) }));
  }
  const zoomIn = (): void => look(zoomed(camera, ZOOM_STEP));
  const zoomOut = (): void => look(zoomed(camera, 1 / ZOOM_STEP));
  const pan = (right: number, down: number) => (): void =>
    look(panned(camera, right * PAN_STEP_PX, down * PAN_STEP_PX));
  useShortcuts('On the map', [
    { keys: '+', description: 'Zoom in', run: zoomIn },
    { keys: '-', description: 'Zoom out', run: zoomOut },
    { keys: '0', description: 'Fit', run: () => look() },
    { keys: 'ArrowLeft', description: 'Look left', run: pan(1, 0) },
    { keys: 'ArrowRight', description: 'Look right', run: pan(-1, 0) },
    { keys: 'ArrowUp', description: 'Look up', run: pan(0, 1) },
    { keys: 'ArrowDown', description: 'Look down', run: pan(0, -1) },
  ]);

  function onWheel(event: JSX.TargetedWheelEvent<SVGSVGElement>): void {
    event.preventDefault();
    const { left, top, width, height } = event.currentTarget.getBoundingClientRect();
    // A pinch comes as a wheel with Ctrl, in far smaller steps; some wheels count in lines.
    const speed = event.deltaMode ? 0.05 : event.ctrlKey ? 0.01 : 0.002;
    const [x, y] = [event.clientX - left - width / 2, event.clientY - top - height / 2];
    look(zoomed(camera, Math.exp(-event.deltaY * speed), x, y));
  }
  function onPointerMove(event: JSX.TargetedPointerEvent<SVGSVGElement>): void {
    if (!drag.current || !event.isPrimary || event.buttons !== 1) return;
    const { currentTarget: svg, pointerId } = event;
    const right = event.clientX - drag.current.clientX;
    const down = event.clientY - drag.current.clientY;
    if (!svg.hasPointerCapture(pointerId) && Math.hypot(right, down) < MIN_DRAG_PX) return;
    // Captured, the click that ends the drag goes to no link.
    svg.setPointerCapture(pointerId);
    look(panned(drag.current.from, right, down));
  }
  const { x, y, scale } = camera;
  return (
    <div class="map-viewport" ref={element}>
      <svg
        aria-label="The map. The table has the same edges."
        onWheel={onWheel}
        onPointerDown={({ clientX, clientY }) => {
          drag.current = { clientX, clientY, from: camera };
        }}
        onPointerMove={onPointerMove}
        onPointerLeave={() => {
          drag.current = undefined;
        }}
        onDragStart={(event) => event.preventDefault()}
      >
        <g
          transform={`translate(${frame.width / 2 - x * scale} ${frame.height / 2 - y * scale}) scale(${scale})`}
        >
          {children}
        </g>
      </svg>
      <div class="map-zoom">
        <button type="button" aria-label="Zoom out" onClick={zoomOut}>
          −
        </button>
        <button type="button" aria-label="Zoom in" onClick={zoomIn}>
          +
        </button>
        <button type="button" onClick={() => look()}>
          Fit
        </button>
      </div>
    </div>
  );
}
