import { type Edge, NODE_TYPES, USUAL_QUANTILES } from '../../analysis/graph/chart-types';
import type { GraphNode } from '../../analysis/graph/peers';
import { type CellKey, CellSums, type PackedCell } from './cells';

const MAX_EDGES = 20_000;

export function edgeKey(from: GraphNode, to: GraphNode): CellKey {
  const variant = NODE_TYPES.indexOf(from.type) * 4 + NODE_TYPES.indexOf(to.type);
  return { name: from.name, otherName: to.name, variant };
}

const fromTypeOf = ({ variant }: CellKey): Edge['fromType'] => NODE_TYPES[(variant >> 2) & 3];
const toTypeOf = ({ variant }: CellKey): Edge['toType'] => NODE_TYPES[variant & 3];

/**
 * Sums the cells of edges. A callee that only its caller has named, but that is a service elsewhere
 * in the graph, is that service: these are the calls that never reached it.
 */
export function edgesOf(cells: readonly PackedCell[]): Edge[] {
  const services = new Set<string>();
  for (const cell of cells) {
    if (fromTypeOf(cell) === 'service') services.add(cell.name);
    if (toTypeOf(cell) === 'service') services.add(cell.otherName);
  }
  const sums = new CellSums(MAX_EDGES);
  for (const cell of cells) {
    const isService = toTypeOf(cell) === 'external' && services.has(cell.otherName);
    sums.addPacked(cell, isService ? { ...cell, variant: cell.variant & ~3 } : cell);
  }
  const order = (a: string, b: string): number => Number(a > b) - Number(a < b);
  return sums
    .tallies(USUAL_QUANTILES)
    .map(({ key, tally }) => ({
      from: key.name,
      fromType: fromTypeOf(key),
      to: key.otherName,
      toType: toTypeOf(key),
      ...tally,
    }))
    .sort((a, b) => order(a.from, b.from) || order(a.to, b.to) || order(a.toType, b.toType));
}
