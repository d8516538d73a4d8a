import { endUsOf, type TraceTree } from '../../../../../analysis/tree';
import { serviceColour } from '../../../display/names';
import { wholeOf } from '../../state/zoom';
import { shareOf } from '../scale';

export const COLUMNS = 400;
export const LANES = 36;
const THICKEST = 4;
const FAILED = 'var(--error)';

/**
 * The whole trace on a fixed grid, as one SVG path for each colour, so that any number of spans
 * costs the same to show. Where spans share a cell the last wins, and one where an error began
 * wins over all.
 */
export function minimapShapes(tree: TraceTree): Map<string, string> {
  const { nodes, startUs } = tree;
  const whole = wholeOf(tree);
  const laneCount = Math.min(LANES, nodes.length);
  const lanes = Array.from({ length: laneCount }, () => new Array<string>(COLUMNS).fill(''));
  const columnOf = (timeUs: number): number =>
    Math.round(shareOf(timeUs - startUs, whole) * COLUMNS);
  const origins = nodes.filter((node) => node.failed && !node.hasFailedDescendant);
  for (const node of nodes.concat(origins)) {
    const from = Math.min(COLUMNS - 1, columnOf(node.startUs));
    const isOrigin = node.failed && !node.hasFailedDescendant;
    lanes[Math.floor((node.index * laneCount) / nodes.length)].fill(
      isOrigin ? FAILED : serviceColour(node.service),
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
