/** Two columns a level if the deepest then fits in `room`, else one, and past that a number. */
export function indenter(deepest: number, room: number): (depth: number) => string {
  const step = deepest * 2 <= room ? 2 : 1;
  if (deepest * step <= room) return (depth) => ' '.repeat(depth * step);
  const levels = Math.max(0, room - String(deepest).length - 2);
  return (depth) => (depth <= levels ? ' '.repeat(depth) : `${' '.repeat(levels)}↳${depth} `);
}
