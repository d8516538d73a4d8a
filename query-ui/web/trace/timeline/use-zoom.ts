import { useMemo } from 'preact/hooks';
import type { SpanNode, TraceTree } from '../../../../analysis/tree';
import { useShortcuts } from '../../keys/shortcuts';
import type { Address } from '../state/use-address';
import {
  formatZoom,
  fullZoom,
  overlaps,
  readZoom,
  scaled,
  shifted,
  type Zoom,
} from '../state/zoom';
import { shareOf } from './scale';

/** One notch of a wheel is about 100, and a pinch comes in far smaller steps. */
const MAX_WHEEL_DELTA = 30;

export interface Zooming {
  readonly zoom: Zoom;
  readonly isZoomed: boolean;
  /** What does not fit into the trace is moved or cut until it does. */
  set(zoom: Zoom): void;
  zoomIn(): void;
  zoomOut(): void;
  reset(): void;
  /** Zooms to the span at the cursor. Missing when that would change nothing. */
  readonly fitSpan?: () => void;
  /** For an element that holds the `.axis`. */
  onWheel(event: WheelEvent): void;
}

export function useZoom(tree: TraceTree, address: Address, cursor: SpanNode): Zooming {
  const text = address.read('zoom');
  const zoom = useMemo(() => readZoom(text, tree), [text, tree]);
  const isZoomed = zoom.widthUs < fullZoom(tree).widthUs;
  const set = (next: Zoom): void => address.adjust({ zoom: formatZoom(next, tree) });
  const span = { fromUs: cursor.startUs - tree.startUs, widthUs: cursor.durationUs };

  // The span at the cursor stays where it is, unless it is out of view or fills the view.
  const middleUs = span.fromUs + span.widthUs / 2;
  const isPivot = span.widthUs < zoom.widthUs && overlaps(zoom, middleUs, middleUs);
  const pivot = isPivot ? shareOf(middleUs, zoom) : 0.5;
  const zoomIn = (): void => set(scaled(zoom, 0.5, pivot));
  const zoomOut = (): void => set(scaled(zoom, 2, pivot));
  const reset = (): void => set(fullZoom(tree));
  const around = scaled(span, 1.1);
  const isFitted = formatZoom(around, tree) === formatZoom(zoom, tree);
  const fitSpan = isFitted ? undefined : (): void => set(around);

  useShortcuts('Zoom', [
    { keys: '+', description: 'Zoom in (or Ctrl and the wheel)', run: zoomIn },
    { keys: '-', description: 'Zoom out', run: zoomOut },
    { keys: 'z', description: 'Zoom to the span', run: fitSpan },
    { keys: '0', description: 'The whole trace', run: reset },
    { keys: '[', description: 'Earlier', run: () => set(shifted(zoom, -0.25)) },
    { keys: ']', description: 'Later', run: () => set(shifted(zoom, 0.25)) },
  ]);

  function onWheel(event: WheelEvent): void {
    const { deltaX, deltaY, clientX } = event;
    const isScaling = event.ctrlKey || event.metaKey;
    if (!isScaling && !(isZoomed && Math.abs(deltaX) > Math.abs(deltaY))) return;
    const axis = (event.currentTarget as Element).querySelector('.axis')?.getBoundingClientRect();
    if (!axis || clientX < axis.left) return;
    event.preventDefault();
    const delta = Math.min(MAX_WHEEL_DELTA, Math.max(-MAX_WHEEL_DELTA, deltaY));
    const pointer = Math.min(1, (clientX - axis.left) / axis.width);
    set(
      isScaling ? scaled(zoom, Math.exp(delta / 100), pointer) : shifted(zoom, deltaX / axis.width),
    );
  }

  return { zoom, isZoomed, set, zoomIn, zoomOut, reset, fitSpan, onWheel };
}
