import { type CallStats, USUAL_QUANTILES } from '../../analysis/graph/chart-types';
import { pairKey } from '../../analysis/span-facts';
import { type CellCounts, type CellKey, CellWriter, type PackedCell } from './cell-format';
import { keysWithinLimits, MAX_VERSIONS, sizeOf } from './cell-limits';
import { Histogram, type PackedHistogram } from './histogram';

/** Spans that are not packed yet. */
export interface Changes {
  errors: number;
  totalUs: number;
  /** The bucket of each span's duration; inverted (`~`) for one that is taken back. */
  readonly buckets: number[];
}

interface Sum extends CellKey {
  calls: number;
  errors: number;
  totalUs: number;
  readonly packed: PackedHistogram[];
  readonly changes: (readonly number[])[];
}

/** The sums of one version in one environment: by name, other name and variant. */
interface Table extends Pick<CellKey, 'environment' | 'version'> {
  readonly sums: Map<string, Map<string, Sum[]>>;
}

// This code is synchronous, so all callers can share one histogram.
const scratch = new Histogram();

/** While cells are being added, there may be so many times as many as are kept. */
const SLACK = 4;

/** Adds up the cells that have the same key, within the limits of cell-limits.ts. */
export class CellSums {
  readonly #tables = new Map<string, Table>();
  #lastTable: Table | undefined;
  /** In order of first appearance, which `pack` keeps. */
  #sums: Sum[] = [];
  #size = 0;
  #sizeAfterFold = 0;

  /**
   * @param maxNames all but so many of the busiest count as `OTHERS`. A long name counts as several.
   * @param newNames how many of the newest stay too. In a list that is added to again and again, a
   * name that comes a few spans at a time would otherwise never become one of the busiest.
   */
  constructor(
    private readonly maxNames: number,
    private readonly newNames = 0,
  ) {}

  addPacked(cell: PackedCell, key: CellKey = cell): void {
    const sum = this.#sumWithRoom(key);
    sum.calls += cell.calls;
    sum.errors += cell.errors;
    sum.totalUs += cell.totalUs;
    sum.packed.push(cell);
  }

  addChanges(key: CellKey, { errors, totalUs, buckets }: Changes): void {
    const sum = this.#sumWithRoom(key);
    for (const bucket of buckets) sum.calls += bucket < 0 ? -1 : 1;
    sum.errors += errors;
    sum.totalUs += totalUs;
    sum.changes.push(buckets);
  }

  pack(): Buffer {
    const writer = new CellWriter();
    for (const [key, counts] of this.#filled()) writer.add(key, counts, scratch);
    return writer.finish();
  }

  totals(): (CallStats & { key: CellKey })[] {
    return Array.from(this.#filled(), ([key, counts]) => {
      const quantilesUs = USUAL_QUANTILES.map((share) => scratch.quantileUs(share, counts.calls));
      return { key, ...counts, quantilesUs };
    });
  }

  /** Each sum that is not empty, while `scratch` holds its histogram. */
  *#filled(): Generator<[CellKey, CellCounts]> {
    const mayBeOver = this.#size > this.maxNames || this.#tables.size > MAX_VERSIONS;
    if (mayBeOver || this.#sums.some(({ calls }) => calls < 0)) this.#fold();
    for (const sum of this.#sums) {
      scratch.clear();
      for (const packed of sum.packed) scratch.addPacked(packed);
      for (const buckets of sum.changes) {
        for (const bucket of buckets)
          scratch.add(bucket < 0 ? ~bucket : bucket, bucket < 0 ? -1 : 1);
      }
      const calls = scratch.total;
      if (calls === 0) continue;
      const errors = Math.max(0, Math.min(sum.errors, calls));
      yield [sum, { calls, errors, totalUs: Math.max(0, sum.totalUs) }];
    }
  }

  #sumWithRoom(key: CellKey): Sum {
    // Folding leaves cells of `OTHERS` and of each deployment, and must not be repeated for those alone.
    if (this.#size > SLACK * this.maxNames + 256 + 2 * this.#sizeAfterFold) this.#fold();
    return this.#sumOf(key);
  }

  #sumOf(key: CellKey): Sum {
    const { name, otherName, variant, environment, version } = key;
    const { sums } = this.#tableOf(key);
    const known = sums.get(name)?.get(otherName)?.[variant];
    if (known) return known;
    const sum: Sum = {
      name,
      otherName,
      variant,
      environment,
      version,
      calls: 0,
      errors: 0,
      totalUs: 0,
      packed: [],
      changes: [],
    };
    const byOtherName = sums.get(name) ?? new Map<string, Sum[]>();
    const variants = byOtherName.get(otherName) ?? [];
    variants[variant] = sum;
    sums.set(name, byOtherName.set(otherName, variants));
    this.#sums.push(sum);
    this.#size += sizeOf(sum);
    return sum;
  }

  #tableOf({ environment, version }: CellKey): Table {
    const last = this.#lastTable;
    if (last?.environment === environment && last.version === version) return last;
    const id = pairKey(environment, version);
    this.#lastTable = this.#tables.get(id) ?? { environment, version, sums: new Map() };
    this.#tables.set(id, this.#lastTable);
    return this.#lastTable;
  }

  #fold(): void {
    const all = this.#sums;
    const keys = keysWithinLimits(all, { busiest: this.maxNames, newest: this.newNames });
    this.#tables.clear();
    [this.#sums, this.#size, this.#lastTable] = [[], 0, undefined];
    for (const [index, sum] of all.entries()) {
      const into = this.#sumOf(keys[index]);
      into.calls += sum.calls;
      into.errors += sum.errors;
      into.totalUs += sum.totalUs;
      for (const packed of sum.packed) into.packed.push(packed);
      for (const buckets of sum.changes) into.changes.push(buckets);
    }
    this.#sizeAfterFold = this.#size;
  }
}
