import type { Point } from '@dagrejs/dagre';

export const LOOP_HEIGHT = 30;
/** A line ends where its arrowhead begins. */
const ARROW_LENGTH = 8;

/** A node, or a level part of an edge, by its centre. */
export interface Run extends Point {
  readonly width: number;
}

/** Level through each column, and curved only in the gaps, where nothing else stands. */
export function pathThrough(start: Point, runs: readonly Run[], end: Point): string {
  const way = Math.sign(end.x - start.x);
  let [path, from] = [`M${start.x},${start.y}`, start];
  for (const { x, y, width } of [
    ...runs,
    { x: end.x - way * (ARROW_LENGTH + 1), y: end.y, width: 2 },
  ]) {
    const [near, far] = [x - (way * width) / 2, x + (way * width) / 2];
    const middle = (from.x + near) / 2;
    path += `C${middle},${from.y} ${middle},${y} ${near},${y}H${far}`;
    from = { x: far, y };
  }
  return path;
}

/** From the top of a node and back, and the place of its label. */
export function loopOver({ x, y: top }: Point, width: number): Point & { path: string } {
  const [y, left, right] = [top - LOOP_HEIGHT, x - width / 2, x + width / 2];
  const up = `M${right},${top}V${y + 8}q0,-8 -8,-8`;
  return { x, y, path: `${up}H${left + 8}q-8,0 -8,8V${top - ARROW_LENGTH}` };
}
