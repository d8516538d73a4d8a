import type { JSX } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';

type Extent = readonly [from: number, to: number];

/** In positions from 0 to 1. A drag straight along one axis leaves the other open. */
export interface Brush {
  readonly across?: Extent;
  readonly up?: Extent;
}

type Pointing = JSX.TargetedPointerEvent<HTMLElement>;

/** A shorter drag counts as a click. */
const MIN_DRAG_PX = 8;

export function useBrush(onBrush: (brush: Brush) => void): {
  brush?: Brush;
  handlers: JSX.DOMAttributes<HTMLDivElement>;
} {
  const origin = useRef<{ x: number; y: number }>();
  const [brush, setBrush] = useState<Brush>();

  function cancel(): void {
    origin.current = undefined;
    setBrush(undefined);
  }
  useEffect(() => {
    const onKeyDown = ({ key }: KeyboardEvent): unknown => key === 'Escape' && cancel();
    addEventListener('keydown', onKeyDown);
    return () => removeEventListener('keydown', onKeyDown);
  }, []);

  function brushAt({ clientX, clientY, currentTarget }: Pointing): Brush | undefined {
    if (!origin.current) return undefined;
    const { left, bottom, width, height } = currentTarget.getBoundingClientRect();
    const across = extentOf(origin.current.x - left, clientX - left, width);
    const up = extentOf(bottom - origin.current.y, bottom - clientY, height);
    return across || up ? { across, up } : undefined;
  }

  return {
    brush,
    handlers: {
      onPointerDown(event) {
        if (event.button === 0) origin.current = { x: event.clientX, y: event.clientY };
      },
      onPointerMove(event) {
        if (event.buttons === 0) return cancel();
        const next = brushAt(event);
        // Not sooner, or a click would never reach the point under it.
        if (next) event.currentTarget.setPointerCapture(event.pointerId);
        setBrush(next);
      },
      onPointerUp(event) {
        const last = brushAt(event);
        cancel();
        if (last) onBrush(last);
      },
      onPointerCancel: cancel,
      onDragStart: (event) => event.preventDefault(),
    },
  };
}

function extentOf(aPx: number, bPx: number, lengthPx: number): Extent | undefined {
  if (Math.abs(aPx - bPx) < MIN_DRAG_PX) return undefined;
  return [Math.max(0, Math.min(aPx, bPx) / lengthPx), Math.min(1, Math.max(aPx, bPx) / lengthPx)];
}
