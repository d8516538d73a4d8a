import {
  callerKey,
  GROUP_PARTS,
  type GroupList,
  type GroupPart,
  NO_CALLER,
  OTHER_CALLERS,
  OTHER_SUBJECTS,
  subjectKey,
} from '../../groups/cells';
import type { RollupKind } from '../rollups/kind';
import { RollupFile } from '../rollups/rollup-file';
import { GroupBlockCounter } from './block-counter';
import { groupsPath, openGroups } from './file';
import { CellTotals, NO_CALLER_ID, OTHERS_ID, readGroupCells } from './packed-cells';

/** A name is stamped this far ahead, so that a busy one is not written with each save. */
const STAMP_AHEAD_MS = 600_000;
const MAX_KNOWN_STAMPS = 100_000;

const QUERIES = {
  cells: 'SELECT cells FROM counts WHERE size = 1 AND part = ? AND minute = ?',
  setCells: `
    INSERT INTO counts VALUES (?, ?, ?, ?, ?)
    ON CONFLICT DO UPDATE SET written_ms = excluded.written_ms, cells = excluded.cells`,
  parts: `
    SELECT minute, written_ms, cells FROM counts
    WHERE size = ? AND part = ? AND minute >= ? AND minute < ? ORDER BY minute`,
  deleteInterval: 'DELETE FROM counts WHERE size = ? AND part = ? AND minute = ?',
  nameId: 'SELECT id FROM names WHERE text = ?',
  addName: 'INSERT INTO names VALUES (NULL, ?, 0)',
  stampName: 'UPDATE names SET used_ms = max(used_ms, ?) WHERE id = ?',
  deleteUnusedNames: `
    DELETE FROM names WHERE used_ms < coalesce((SELECT min(written_ms) FROM counts), 9e18)`,
};

/** Writes the counts of failures and statements. Their texts are long, so each is stored once, as a name. */
export class GroupWriter extends RollupFile<GroupList> {
  readonly #sql = this.prepare(QUERIES);
  #ids = fixedIds();
  /** By id: what its `used_ms` is at least. */
  readonly #stamps = new Map<number, number>();

  constructor(path: string, maxBytes: number) {
    super(path, maxBytes, openGroups);
  }

  protected saveList({ part, minute, cells }: GroupList, nowMs: number): number {
    const totals = new CellTotals(part, minute);
    const saved = this.#sql.cells.pluck().get(part, minute) as Buffer | undefined;
    if (saved) readGroupCells(saved, part, minute, totals.add);
    for (const { subject, caller, tally } of cells) {
      totals.add(this.#idOf(subject, subjectKey), this.#idOf(caller, callerKey), tally);
    }
    this.#write(1, part, minute, nowMs, totals);
    return minute;
  }

  protected sumInterval(size: number, minute: number, partSize: number): void {
    for (const part of GROUP_PARTS) {
      const totals = new CellTotals(part, minute);
      const rows = this.#sql.parts.raw().all(partSize, part, minute, minute + size) as [
        minute: number,
        writtenMs: number,
        cells: Buffer,
      ][];
      for (const [first, , cells] of rows) readGroupCells(cells, part, first, totals.add);
      if (rows.length === 0) this.#sql.deleteInterval.run(size, part, minute);
      else this.#write(size, part, minute, Math.max(...rows.map((row) => row[1])), totals);
    }
  }

  protected override deleteUnused(): void {
    if (this.#sql.deleteUnusedNames.run().changes === 0) return;
    this.#ids = fixedIds();
    this.#stamps.clear();
  }

  #write(
    size: number,
    part: GroupPart,
    minute: number,
    writtenMs: number,
    totals: CellTotals,
  ): void {
    this.#sql.setCells.run(size, part, minute, writtenMs, totals.pack());
    if (this.#stamps.size > MAX_KNOWN_STAMPS) this.#stamps.clear();
    totals.eachId((id) => {
      if ((this.#stamps.get(id) ?? -1) >= writtenMs) return;
      this.#sql.stampName.run(writtenMs + STAMP_AHEAD_MS, id);
      this.#stamps.set(id, writtenMs + STAMP_AHEAD_MS);
    });
  }

  #idOf<Name extends object>(name: Name, keyOf: (name: Name) => string): number {
    let id = this.#ids.get(name);
    if (id === undefined) {
      const key = keyOf(name);
      id =
        (this.#sql.nameId.pluck().get(key) as number | undefined) ??
        Number(this.#sql.addName.run(key).lastInsertRowid);
      this.#ids.set(name, id);
    }
    return id;
  }
}

function fixedIds(): WeakMap<object, number> {
  return new WeakMap<object, number>([
    [NO_CALLER, NO_CALLER_ID],
    [OTHER_CALLERS, OTHERS_ID],
    [OTHER_SUBJECTS, OTHERS_ID],
  ]);
}

export const GROUP_ROLLUPS: RollupKind<GroupList> = {
  title: 'The errors and the queries',
  shareOfDisk: 1 / 16,
  path: groupsPath,
  open: openGroups,
  openWriter: (path, maxBytes) => new GroupWriter(path, maxBytes),
  newCounter: (rememberedSpans) => new GroupBlockCounter(rememberedSpans / 2),
};
