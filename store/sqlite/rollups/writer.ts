import { readCells } from '../../charts/cell-format';
import { CellSums } from '../../charts/cells';
import { MAX_CELLS, Part, type PendingList } from '../../charts/pending-counts';
import { BlockCounter } from './block-counter';
import { openRollups, rollupsPath } from './file';
import type { RollupKind } from './kind';
import { RollupFile } from './rollup-file';

const ONE_INTERVAL = 'size = ? AND part = ? AND minute >= ? AND minute < ?';
const QUERIES = {
  cells: 'SELECT cells FROM counts WHERE size = 1 AND part = ? AND minute = ? AND service = ?',
  setCells: `
    INSERT INTO counts VALUES (?, ?, ?, ?, ?, ?)
    ON CONFLICT DO UPDATE SET written_ms = excluded.written_ms, cells = excluded.cells`,
  services: `SELECT DISTINCT service FROM counts WHERE ${ONE_INTERVAL}`,
  parts: `SELECT written_ms AS writtenMs, cells FROM counts WHERE ${ONE_INTERVAL} AND service = ?`,
  deleteInterval: `DELETE FROM counts WHERE ${ONE_INTERVAL}`,
};

/** Writes the counts behind the graph and the charts. */
export class RollupWriter extends RollupFile<PendingList> {
  readonly #sql = this.prepare(QUERIES);

  constructor(path: string, maxBytes: number) {
    super(path, maxBytes, openRollups);
  }

  protected saveList({ minute, part, service, cells }: PendingList, nowMs: number): number {
    const sums = new CellSums(MAX_CELLS[part], MAX_CELLS[part] / 4);
    const saved = this.#sql.cells.pluck().get(part, minute, service) as Buffer | undefined;
    for (const cell of saved ? readCells(saved) : []) sums.addPacked(cell);
    for (const [key, changes] of cells) sums.addChanges(key, changes);
    this.#sql.setCells.run(1, part, minute, service, nowMs, sums.pack());
    return minute;
  }

  protected sumInterval(size: number, minute: number, partSize: number): void {
    for (const part of [Part.Service, Part.Operations, Part.Edges]) {
      const parts = [partSize, part, minute, minute + size];
      this.#sql.deleteInterval.run(size, part, minute, minute + 1);
      for (const service of this.#sql.services.pluck().all(parts)) {
        const sums = new CellSums(MAX_CELLS[part]);
        const rows = this.#sql.parts.all(parts, service) as { writtenMs: number; cells: Buffer }[];
        for (const { cells } of rows) for (const cell of readCells(cells)) sums.addPacked(cell);
        const writtenMs = Math.max(...rows.map((row) => row.writtenMs));
        this.#sql.setCells.run(size, part, minute, service, writtenMs, sums.pack());
      }
    }
  }
}

export const CHART_ROLLUPS: RollupKind<PendingList> = {
  title: 'The charts',
  shareOfDisk: 1 / 8,
  path: rollupsPath,
  open: openRollups,
  openWriter: (path, maxBytes) => new RollupWriter(path, maxBytes),
  newCounter: (rememberedSpans) => new BlockCounter(rememberedSpans),
};
