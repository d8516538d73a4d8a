import { compare } from '../../analysis/adjusters/span-lists';
import {
  type CallStats,
  type Edge,
  NODE_TYPES,
  OTHERS,
  USUAL_QUANTILES,
} from '../../analysis/graph/chart-types';
import type { GraphNode } from '../../analysis/graph/peers';
import { ByteReader } from '../../proto/bytes/byte-reader';
import { ByteWriter } from '../../proto/bytes/byte-writer';
import { Histogram, type PackedHistogram, writeCount } from './histogram';

/*
 * A cell counts one thing over one interval. Packed, a list of cells is its distinct names, then for
 * each cell: two indexes into those, its variant, calls, errors and histogram.
 */

export interface CellKey {
  /** An operation and an empty string, or a caller and a callee. */
  readonly name: string;
  readonly otherName: string;
  /** The spans' kind, or the types of an edge's two ends. */
  readonly variant: number;
}

export interface PackedCell extends CellKey, PackedHistogram {
  readonly calls: number;
  readonly errors: number;
}

/** Spans that are not packed yet. */
export interface Changes {
  errors: number;
  /** The bucket of each span's duration; inverted (`~`) for one that is taken back. */
  readonly buckets: number[];
}

export function readCells(bytes: Uint8Array): PackedCell[] {
  const reader = new ByteReader(bytes);
  const names = Array.from({ length: reader.checkedSize(reader.varint32()) }, () =>
    reader.text(reader.varint32()),
  );
  const nextName = (): string => names[reader.varint32()] ?? reader.fail('a name is missing');
  const nextCount = (): number => {
    reader.varint64();
    return reader.high * 2 ** 32 + (reader.low >>> 0);
  };
  const cells: PackedCell[] = [];
  while (reader.remaining > 0) {
    cells.push({
      name: nextName(),
      otherName: nextName(),
      variant: reader.byte(),
      calls: nextCount(),
      errors: nextCount(),
      bytes,
      start: reader.take(reader.varint32()),
      end: reader.position,
    });
  }
  return cells;
}

interface Sum extends CellKey {
  errors: number;
  readonly packed: PackedHistogram[];
  readonly changes: (readonly number[])[];
}

// This code is synchronous, so all callers can share one histogram.
const scratch = new Histogram();

/** Adds up the cells that have the same key. */
export class CellSums {
  readonly #byName = new Map<string, Map<string, Sum[]>>();
  readonly #sums: Sum[] = [];
  #size = 0;

  /** @param maxCells past this, new keys count as `OTHERS`. A long name counts as several. */
  constructor(private readonly maxCells: number) {}

  addPacked(cell: PackedCell, key: CellKey = cell): void {
    const sum = this.#sumOf(key);
    sum.errors += cell.errors;
    sum.packed.push(cell);
  }

  addChanges(key: CellKey, { errors, buckets }: Changes): void {
    const sum = this.#sumOf(key);
    sum.errors += errors;
    sum.changes.push(buckets);
  }

  pack(): Buffer {
    const names = new Map<string, number>();
    const cells = new ByteWriter(1024);
    for (const { sum, calls, errors } of this.#filled()) {
      for (const name of [sum.name, sum.otherName]) {
        if (!names.has(name)) names.set(name, names.size);
        cells.varint32(names.get(name) as number);
      }
      cells.byte(sum.variant);
      writeCount(cells, calls);
      writeCount(cells, errors);
      const start = cells.beginSized();
      scratch.write(cells);
      cells.endSized(start);
    }
    const list = new ByteWriter(cells.position + 1024);
    list.varint32(names.size);
    for (const name of names.keys()) list.sizedText(name);
    list.raw(cells.written());
    return list.written();
  }

  totals(): (CallStats & { key: CellKey })[] {
    return Array.from(this.#filled(), ({ sum, calls, errors }) => {
      const quantilesUs = USUAL_QUANTILES.map((share) => scratch.quantileUs(share, calls));
      return { key: sum, calls, errors, quantilesUs };
    });
  }

  /** Each sum that is not empty, while `scratch` holds its histogram. */
  *#filled(): Generator<{ sum: Sum; calls: number; errors: number }> {
    for (const sum of this.#sums) {
      scratch.clear();
      for (const packed of sum.packed) scratch.addPacked(packed);
      for (const buckets of sum.changes) {
        for (const bucket of buckets)
          scratch.add(bucket < 0 ? ~bucket : bucket, bucket < 0 ? -1 : 1);
      }
      const calls = scratch.total;
      if (calls > 0) yield { sum, calls, errors: Math.max(0, Math.min(sum.errors, calls)) };
    }
  }

  #sumOf({ name, otherName, variant }: CellKey): Sum {
    const known = this.#byName.get(name)?.get(otherName)?.[variant];
    if (known) return known;
    if (this.#size >= this.maxCells) {
      const others = { name: OTHERS, otherName: otherName && OTHERS, variant };
      if (name !== others.name || otherName !== others.otherName) return this.#sumOf(others);
    }
    const sum: Sum = { name, otherName, variant, errors: 0, packed: [], changes: [] };
    const byOtherName = this.#byName.get(name) ?? new Map<string, Sum[]>();
    const variants = byOtherName.get(otherName) ?? [];
    variants[variant] = sum;
    this.#byName.set(name, byOtherName.set(otherName, variants));
    this.#sums.push(sum);
    this.#size += 1 + ((name.length + otherName.length) >> 8);
    return sum;
  }
}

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
  return sums
    .totals()
    .map(({ key, ...totals }) => ({
      from: key.name,
      fromType: fromTypeOf(key),
      to: key.otherName,
      toType: toTypeOf(key),
      ...totals,
    }))
    .sort(
      (a, b) =>
        compare(a.from, b.from) ||
        compare(a.to, b.to) ||
        compare(a.toType, b.toType) ||
        compare(a.fromType, b.fromType),
    );
}
