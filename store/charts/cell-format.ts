import { ByteReader } from '../../proto/bytes/byte-reader';
import { ByteWriter } from '../../proto/bytes/byte-writer';
import { Histogram, type PackedHistogram, writeCount } from './histogram';

/*
 * A cell counts one thing over one interval. Packed, a list of cells is a zero, its distinct names, and
 * then for each cell: two indexes into those, its variant, calls, errors, total time and histogram. If
 * its environment or version is not that of the cell before, `NEW_DEPLOYMENT` is added to the variant,
 * and their two indexes follow it.
 *
 * A list of format 1 has no leading zero, no deployments and no total times. It is read as it is, so an
 * upgrade rewrites nothing. It begins with a zero only if it has no names, and then it ends there.
 */
const FORMAT_2 = 0;
const NEW_DEPLOYMENT = 128;
const MAX_TOTAL_US = 2 ** 63;

/** The environment of what was counted in format 1. Spans that name none have `NO_ENVIRONMENT`. */
export const UNKNOWN_ENVIRONMENT = '';

export interface CellKey {
  /** An operation and an empty string, or a caller and a callee. */
  readonly name: string;
  readonly otherName: string;
  /** The spans' kind, or for an edge what `edgeKey` gives. */
  readonly variant: number;
  readonly environment: string;
  /** Empty for an edge, and for spans that name none. */
  readonly version: string;
}

export interface CellCounts {
  readonly calls: number;
  readonly errors: number;
  readonly totalUs: number;
}

export interface PackedCell extends CellKey, CellCounts, PackedHistogram {}

const scratch = new Histogram();

export function readCells(bytes: Uint8Array): PackedCell[] {
  const reader = new ByteReader(bytes);
  const isFormat2 = bytes.length > 1 && bytes[0] === FORMAT_2;
  if (isFormat2) reader.byte();
  const names = Array.from({ length: reader.checkedSize(reader.varint32()) }, () =>
    reader.text(reader.varint32()),
  );
  const nextName = (): string => names[reader.varint32()] ?? reader.fail('a name is missing');
  const nextCount = (): number => {
    reader.varint64();
    return (reader.high >>> 0) * 2 ** 32 + (reader.low >>> 0);
  };
  const cells: PackedCell[] = [];
  let [environment, version] = [UNKNOWN_ENVIRONMENT, ''];
  while (reader.remaining > 0) {
    const name = nextName();
    const otherName = nextName();
    const variant = reader.byte();
    if (variant & NEW_DEPLOYMENT) [environment, version] = [nextName(), nextName()];
    const cell = {
      name,
      otherName,
      variant: variant & ~NEW_DEPLOYMENT,
      environment,
      version,
      calls: nextCount(),
      errors: nextCount(),
      totalUs: isFormat2 ? nextCount() : 0,
      bytes,
      start: reader.take(reader.varint32()),
      end: reader.position,
    };
    if (!isFormat2) {
      scratch.clear();
      scratch.addPacked(cell);
      cell.totalUs = scratch.estimatedTotalUs;
    }
    cells.push(cell);
  }
  return cells;
}

/** Packs a list of cells. */
export class CellWriter {
  readonly #names = new Map<string, number>();
  readonly #cells = new ByteWriter(1024);
  #environment = UNKNOWN_ENVIRONMENT;
  #version = '';

  add(key: CellKey, { calls, errors, totalUs }: CellCounts, durations: Histogram): void {
    const cells = this.#cells;
    this.#writeName(key.name);
    this.#writeName(key.otherName);
    if (key.environment === this.#environment && key.version === this.#version) {
      cells.byte(key.variant);
    } else {
      cells.byte(key.variant | NEW_DEPLOYMENT);
      [this.#environment, this.#version] = [key.environment, key.version];
      this.#writeName(key.environment);
      this.#writeName(key.version);
    }
    writeCount(cells, calls);
    writeCount(cells, errors);
    writeCount(cells, Math.min(totalUs, MAX_TOTAL_US));
    const start = cells.beginSized();
    durations.write(cells);
    cells.endSized(start);
  }

  finish(): Buffer {
    const list = new ByteWriter(this.#cells.position + 1024);
    list.byte(FORMAT_2);
    list.varint32(this.#names.size);
    for (const name of this.#names.keys()) list.sizedText(name);
    list.raw(this.#cells.written());
    return list.written();
  }

  #writeName(name: string): void {
    let index = this.#names.get(name);
    if (index === undefined) {
      index = this.#names.size;
      this.#names.set(name, index);
    }
    this.#cells.varint32(index);
  }
}
