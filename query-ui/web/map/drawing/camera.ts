/** The point of the drawing that is in the middle of the frame, and how large it is shown. */
export interface Camera {
  readonly x: number;
  readonly y: number;
  readonly scale: number;
}

export interface Size {
  readonly width: number;
  readonly height: number;
}

const [MIN_SCALE, MAX_SCALE] = [0.02, 3];
/** A map of two nodes is not blown up to fill the frame. */
const MAX_FITTED_SCALE = 1.15;

export function fitting(drawing: Size, frame: Size): Camera {
  const scale = Math.min(frame.width / drawing.width, frame.height / drawing.height);
  return {
    x: drawing.width / 2,
    y: drawing.height / 2,
    scale: clamp(scale, MIN_SCALE, MAX_FITTED_SCALE),
  };
}

/** What is at `left`, `top` from the middle of the frame stays there. */
export function zoomed({ x, y, scale }: Camera, factor: number, left = 0, top = 0): Camera {
  const next = clamp(scale * factor, MIN_SCALE, MAX_SCALE);
  const shift = 1 / scale - 1 / next;
  return { x: x + left * shift, y: y + top * shift, scale: next };
}

/** The drawing moves by so many pixels. */
export function panned({ x, y, scale }: Camera, right: number, down: number): Camera {
  return { x: x - right / scale, y: y - down / scale, scale };
}

/** So that the drawing cannot be lost off an edge. */
export function keptOver({ width, height }: Size, { x, y, scale }: Camera): Camera {
  return { x: clamp(x, 0, width), y: clamp(y, 0, height), scale };
}

export function formatCamera({ x, y, scale }: Camera): string {
  return `${Math.round(x)}_${Math.round(y)}_${scale.toFixed(3)}`;
}

export function readCamera(text: string | null): Camera | undefined {
  if (!text || !/^\d{1,6}_\d{1,6}_\d(\.\d{1,3})?$/.test(text)) return undefined;
  const [x, y, scale] = text.split('_').map(Number);
  return { x, y, scale: clamp(scale, MIN_SCALE, MAX_SCALE) };
}

function clamp(value: number, least: number, most: number): number {
  return Math.max(least, Math.min(most, value));
}
