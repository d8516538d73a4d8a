import { groupBy, sumOf } from '../../analysis/aggregate';
import { OTHERS } from '../../analysis/graph/chart-types';
import { pairKey } from '../../analysis/span-facts';
import { type CellKey, UNKNOWN_ENVIRONMENT } from './cell-format';

/** In one list of cells. The versions are limited per environment, so they cannot crowd one out. */
export const MAX_ENVIRONMENTS = 100;
export const MAX_VERSIONS = 16;
/** How many cells a list may have for each name that it has room for, and how many in any case. */
const CELLS_PER_NAME = 4;
const MIN_CELLS = 512;

export interface NameLimits {
  /** All but so many of the busiest count as `OTHERS`. A long name counts as several. */
  readonly busiest: number;
  /** How many of the newest stay too. */
  readonly newest: number;
}

interface Counted extends CellKey {
  readonly calls: number;
}

type Cell = { -readonly [Name in keyof Counted]: Counted[Name] };

/**
 * The key under which each cell is to count, so that the list stays within its limits. Each limit
 * replaces only its own part of a key with `OTHERS`.
 *
 * @param counted in order of first appearance
 */
export function keysWithinLimits(counted: readonly Counted[], names: NameLimits): CellKey[] {
  const cells = counted.map(({ name, otherName, variant, environment, version, calls }) => ({
    name,
    otherName,
    variant,
    environment,
    version,
    calls,
  }));
  redirectTakenBack(cells);

  const placed = cells.filter(({ environment }) => !isUnnamed(environment));
  const environments = groupBy(placed, ({ environment }) => environment);
  for (const [rank, group] of busiestFirst(environments.toReversed()).entries()) {
    if (rank >= MAX_ENVIRONMENTS) {
      for (const cell of group) foldEnvironment(cell);
      continue;
    }
    const versions = groupBy(group.filter(hasVersion), ({ version }) => version);
    const rest = busiestFirst(versions.toReversed()).slice(MAX_VERSIONS);
    for (const cell of rest.flat()) cell.version = OTHERS;
  }

  limitNames(cells, names);

  const maxCells = Math.max(MIN_CELLS, CELLS_PER_NAME * names.busiest);
  for (const fold of [foldVersion, foldEnvironment]) {
    if (cells.length <= maxCells) break;
    for (const cell of busiestFirst(groupBy(cells, idOf)).slice(maxCells).flat()) fold(cell);
  }
  return cells;
}

export function sizeOf({ name, otherName }: CellKey): number {
  return 1 + ((name.length + otherName.length) >> 8);
}

/** A call that is taken back from no cell was counted before an upgrade, or under `OTHERS`. */
function redirectTakenBack(cells: readonly Cell[]): void {
  const takenBack = cells.filter(({ calls }) => calls < 0);
  if (takenBack.length === 0) return;
  const filled = new Set(cells.filter(({ calls }) => calls > 0).map(idOf));
  for (const cell of takenBack) {
    const others = { ...cell };
    foldName(others);
    const places = [cell, others].flatMap((named) =>
      [cell.environment, UNKNOWN_ENVIRONMENT, OTHERS].map((environment) => ({
        ...named,
        environment,
      })),
    );
    Object.assign(cell, places.find((place) => filled.has(idOf(place))) ?? others);
  }
}

function limitNames(cells: readonly Cell[], { busiest, newest }: NameLimits): void {
  const all = groupBy(
    cells.filter((cell) => !isOthers(cell)),
    nameIdOf,
  );
  const named = all.filter((group) => callsOf(group) > 0);
  const kept = new Set<Cell[]>();
  const keep = (groups: readonly Cell[][], room: number): void => {
    for (let index = 0, left = room; index < groups.length && left > 0; index++) {
      if (!kept.has(groups[index])) left -= sizeOf(groups[index][0]);
      kept.add(groups[index]);
    }
  };
  keep(busiestFirst(named), busiest);
  keep(named.toReversed(), newest);
  for (const group of all) if (!kept.has(group)) group.forEach(foldName);
}

function foldName(cell: Cell): void {
  cell.name = OTHERS;
  cell.otherName &&= OTHERS;
}

function foldVersion(cell: Cell): void {
  cell.version &&= OTHERS;
}

function foldEnvironment(cell: Cell): void {
  if (cell.environment !== UNKNOWN_ENVIRONMENT) cell.environment = OTHERS;
  foldVersion(cell);
}

/** Of two that are equally busy, the earlier stays ahead. */
function busiestFirst(groups: readonly Cell[][]): Cell[][] {
  return groups
    .map((group) => ({ group, calls: callsOf(group) }))
    .sort((a, b) => b.calls - a.calls)
    .map(({ group }) => group);
}

function callsOf(group: readonly Cell[]): number {
  return sumOf(group, ({ calls }) => calls);
}

function nameIdOf({ name, otherName, variant }: CellKey): string {
  return `${variant} ${pairKey(name, otherName)}`;
}

function idOf(cell: CellKey): string {
  return pairKey(pairKey(cell.environment, cell.version), nameIdOf(cell));
}

function isUnnamed(environment: string): boolean {
  return environment === UNKNOWN_ENVIRONMENT || environment === OTHERS;
}

function hasVersion({ version }: CellKey): boolean {
  return version !== '' && version !== OTHERS;
}

function isOthers({ name, otherName }: CellKey): boolean {
  return name === OTHERS && (otherName === '' || otherName === OTHERS);
}
