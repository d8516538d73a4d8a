import { type CallStats, OTHERS, USUAL_QUANTILES } from '../../analysis/graph/chart-types';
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
  /** The spans' kind, or for an edge what `edgeKey` gives. */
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
  calls: number;
  errors: number;
  readonly packed: PackedHistogram[];
  readonly changes: (readonly number[])[];
}

// This code is synchronous, so all callers can share one histogram.
const scratch = new Histogram();

/** While cells are being added, there may be so many times as many as are kept. */
const SLACK = 4;

/** Adds up the cells that have the same key. */
export class CellSums {
  readonly #byName = new Map<string, Map<string, Sum[]>>();
  /** In order of first appearance, which `pack` keeps. */
  #sums: Sum[] = [];
  #size = 0;

  /**
   * @param maxCells all but so many of the busiest count as `OTHERS`. A long name counts as several.
   * @param newCells how many of the newest stay too. In a list that is added to again and again, a
   * name that comes a few spans at a time would otherwise never become one of the busiest.
   */
  constructor(
    private readonly maxCells: number,
    private readonly newCells = 0,
  ) {}

  addPacked(cell: PackedCell, key: CellKey = cell): void {
    const sum = this.#sumWithRoom(key);
    sum.calls += cell.calls;
    sum.errors += cell.errors;
    sum.packed.push(cell);
  }

  addChanges(key: CellKey, { errors, buckets }: Changes): void {
    const sum = this.#sumWithRoom(key);
    for (const bucket of buckets) sum.calls += bucket < 0 ? -1 : 1;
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
      return { key: sum, calls, errors, totalUs: scratch.estimatedTotalUs, quantilesUs };
    });
  }

  /** Each sum that is not empty, while `scratch` holds its histogram. */
  *#filled(): Generator<{ sum: Sum; calls: number; errors: number }> {
    // A call that is taken back from no cell was counted as `OTHERS`.
    if (this.#size > this.maxCells || this.#sums.some(({ calls }) => calls < 0)) this.#fold();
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

  #sumWithRoom(key: CellKey): Sum {
    // Folding leaves a cell of `OTHERS` for each variant, so a small list must not fold each time.
    if (this.#size > SLACK * this.maxCells + 256) this.#fold();
    return this.#sumOf(key);
  }

  #sumOf({ name, otherName, variant }: CellKey): Sum {
    return (
      this.#byName.get(name)?.get(otherName)?.[variant] ??
      this.#insert({ name, otherName, variant, calls: 0, errors: 0, packed: [], changes: [] })
    );
  }

  #insert(sum: Sum): Sum {
    const byOtherName = this.#byName.get(sum.name) ?? new Map<string, Sum[]>();
    const variants = byOtherName.get(sum.otherName) ?? [];
    variants[sum.variant] = sum;
    this.#byName.set(sum.name, byOtherName.set(sum.otherName, variants));
    this.#sums.push(sum);
    this.#size += sizeOf(sum);
    return sum;
  }

  #fold(): void {
    const all = this.#sums;
    const named = all.filter((sum) => sum.calls > 0 && !isOthers(sum));
    const kept = new Set(all.filter(isOthers));
    const keep = (sums: readonly Sum[], room: number): void => {
      for (let index = 0, left = room; index < sums.length && left > 0; index++) {
        if (!kept.has(sums[index])) left -= sizeOf(sums[index]);
        kept.add(sums[index]);
      }
    };
    keep(
      named.toSorted((a, b) => b.calls - a.calls),
      this.maxCells,
    );
    keep(named.toReversed(), this.newCells);

    this.#byName.clear();
    [this.#sums, this.#size] = [[], 0];
    for (const sum of all) if (kept.has(sum)) this.#insert(sum);
    for (const sum of all) {
      if (kept.has(sum)) continue;
      const others = this.#sumOf({ ...sum, name: OTHERS, otherName: sum.otherName && OTHERS });
      others.calls += sum.calls;
      others.errors += sum.errors;
      for (const packed of sum.packed) others.packed.push(packed);
      for (const buckets of sum.changes) others.changes.push(buckets);
    }
  }
}

function isOthers({ name, otherName }: CellKey): boolean {
  return name === OTHERS && (otherName === '' || otherName === OTHERS);
}

function sizeOf({ name, otherName }: CellKey): number {
  return 1 + ((name.length + otherName.length) >> 8);
}
