import type { Shortcut } from '../../keys/shortcuts';
import type { Measure } from './measures';
import type { PlotCursor } from './use-plot';

export const CHART_KEYS: Shortcut[] = [
  { keys: 'ArrowLeft ArrowRight', description: 'An earlier or a later point' },
  { keys: 'Home End', description: 'The first or the last point' },
  { keys: 'ArrowUp ArrowDown', description: 'Another service' },
  { keys: 'Enter', description: 'The traces behind the point' },
];

/** Steps over gaps. Undefined for a key that does not move the cursor. */
export function cursorAfterKey(
  key: string,
  { lines }: Measure,
  from?: PlotCursor,
): PlotCursor | undefined {
  const { point, line } = from ?? { point: lines[0].values.length - 1, line: 0 };
  const filled = lines[line].values.flatMap((value, at) => (value === null ? [] : at));
  switch (key) {
    case 'ArrowLeft':
      return { line, point: filled.findLast((at) => at < point) ?? point };
    case 'ArrowRight':
      return { line, point: filled.find((at) => at > point) ?? point };
    case 'Home':
      return { line, point: filled[0] ?? point };
    case 'End':
      return { line, point: filled.at(-1) ?? point };
    case 'ArrowUp':
      return { point, line: (line + lines.length - 1) % lines.length };
    case 'ArrowDown':
      return { point, line: (line + 1) % lines.length };
    default:
      return undefined;
  }
}
