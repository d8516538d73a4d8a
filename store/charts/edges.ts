import { compare } from '../../analysis/adjusters/span-lists';
import {
  type Edge,
  type EdgeEnds,
  type GraphNode,
  MAX_OTHER_NAMES,
  NODE_TYPES,
} from '../../analysis/graph/chart-types';
import { SameNodes } from '../../analysis/graph/same-nodes';
import type { CellKey, PackedCell } from './cell-format';
import { CellSums } from './cells';

const MAX_EDGES = 20_000;
/** Added to the variant of the calls that are known by a link. It is stored. */
export const LINKED = 16;

export function edgeKey(
  from: GraphNode,
  to: GraphNode,
  isLinked = false,
  environment = '',
): CellKey {
  const types = NODE_TYPES.indexOf(from.type) * 4 + NODE_TYPES.indexOf(to.type);
  const variant = types + (isLinked ? LINKED : 0);
  return { name: from.name, otherName: to.name, variant, environment, version: '' };
}

function endsOf({ name, otherName, variant }: CellKey): EdgeEnds {
  const [fromType, toType] = [NODE_TYPES[(variant >> 2) & 3], NODE_TYPES[variant & 3]];
  return { from: name, fromType, to: otherName, toType };
}

function* eachEnds(cells: readonly CellKey[]): Generator<EdgeEnds> {
  for (const cell of cells) yield endsOf(cell);
}

/**
 * Sums the cells of edges, with each node under one name.
 * @param services those that have spans in the same minutes
 * @param environment by default, all
 */
export function edgesOf(
  all: readonly PackedCell[],
  services: Iterable<string>,
  environment?: string,
): Edge[] {
  const cells =
    environment === undefined ? all : all.filter((cell) => cell.environment === environment);
  const nodes = new SameNodes(eachEnds(cells), services);
  const sums = new CellSums(MAX_EDGES);
  const notes = new Map<string, { isLinked?: true; otherNames?: string[] }>();
  const idOf = ({ name, otherName, variant }: CellKey): string =>
    `${variant} ${name.length} ${name}${otherName}`;
  for (const cell of cells) {
    const { from, fromType, to, toType } = endsOf(cell);
    const key = edgeKey(
      nodes.resolve({ name: from, type: fromType }, to),
      nodes.resolve({ name: to, type: toType }, from),
    );
    sums.addPacked(cell, key);
    const isMerged = key.otherName !== to || endsOf(key).toType !== toType;
    const otherName = isMerged ? to : key.name !== from ? from : undefined;
    if (otherName === undefined && !(cell.variant & LINKED)) continue;
    const note = notes.get(idOf(key)) ?? {};
    notes.set(idOf(key), note);
    if (otherName === undefined) note.isLinked = true;
    else if (!note.otherNames?.includes(otherName)) {
      note.otherNames = [...(note.otherNames ?? []), otherName].sort().slice(0, MAX_OTHER_NAMES);
    }
  }
  return sums
    .totals()
    .map(({ key, ...totals }) => ({ ...endsOf(key), ...totals, ...notes.get(idOf(key)) }))
    .sort(
      (a, b) =>
        compare(a.from, b.from) ||
        compare(a.to, b.to) ||
        compare(a.toType, b.toType) ||
        compare(a.fromType, b.fromType),
    );
}
