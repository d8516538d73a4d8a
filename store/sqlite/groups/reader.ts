import { existsSync } from 'node:fs';
import type { Database } from 'better-sqlite3';
import type {
  ErrorCounts,
  ErrorQuery,
  GroupCounts,
  GroupQuery,
  StatementCounts,
} from '../../../analysis/groups/group-types';
import { cover } from '../../charts/intervals';
import {
  type GroupCell,
  NO_CALLER,
  OTHER_CALLERS,
  OTHER_SUBJECTS,
  parseCaller,
  parseSubject,
  type Subject,
} from '../../groups/cells';
import { buildErrors } from '../../groups/error-builder';
import { type GroupSource, getOrMake } from '../../groups/group-source';
import { buildStatements } from '../../groups/statement-builder';
import { prepareAll } from '../database';
import { rebuildMarkerPath, reportedFailure, STALE_QUERY, staleIn } from '../rollups/file';
import { DamageError } from '../segment/damage';
import { listSegments } from '../segment/file';
import { groupsPath, openGroups } from './file';
import { NO_CALLER_ID, readGroupCells } from './packed-cells';

const QUERIES = {
  stale: STALE_QUERY,
  counts: `
    SELECT minute, cells FROM counts
    WHERE size = @size AND part = @part AND minute >= @fromMinute AND minute < @toMinute
    ORDER BY minute`,
  name: 'SELECT text FROM names WHERE id = ?',
};

/** Opens the file for each query, since the writer may recreate it at any time. */
export class GroupFileReader {
  /** @param checkpoint called before each row; it may throw to end the query */
  constructor(
    private readonly dataFolder: string,
    private readonly checkpoint: () => void = () => {},
  ) {}

  errorGroups(query: ErrorQuery): Promise<ErrorCounts> {
    return this.#read((source) => buildErrors(query, source));
  }

  statementGroups(query: GroupQuery): Promise<StatementCounts> {
    return this.#read((source) => buildStatements(query, source));
  }

  async #read<Counts extends GroupCounts>(
    build: (source: GroupSource) => Promise<Counts>,
  ): Promise<Counts> {
    const path = groupsPath(this.dataFolder);
    const isRebuilding = existsSync(rebuildMarkerPath(path));
    let database: Database | undefined;
    try {
      database = openGroups(path, 'read');
      database?.exec('BEGIN'); // for one snapshot, until it is closed
      const counts = await build(database ? this.#sourceOf(database) : () => []);
      const isBehind = database ? isRebuilding : listSegments(this.dataFolder).length > 0;
      return isBehind ? { ...counts, isBehind } : counts;
    } catch (error) {
      throw reportedFailure(error, path);
    } finally {
      database?.close();
    }
  }

  #sourceOf(database: Database): GroupSource {
    const { checkpoint } = this;
    const sql = prepareAll(database, QUERIES);
    const named = <Name>(id: number, parse: (text: string) => Name, others: Name): Name => {
      const text = sql.name.pluck().get(id) as string | undefined;
      try {
        return text === undefined ? others : parse(text);
      } catch {
        throw new DamageError('A name cannot be read.');
      }
    };
    const subjects = new Map<number, Subject>();
    const callers = new Map([[NO_CALLER_ID, NO_CALLER]]);

    return function* (part, ranges, isWanted) {
      const wanted = new Map<number, Subject | null>();
      const subjectOf = (id: number): Subject | null => {
        const subject = getOrMake(subjects, id, () => named(id, parseSubject, OTHER_SUBJECTS));
        return isWanted(subject) ? subject : null;
      };
      for (const run of ranges.flatMap((range) => cover(range, staleIn(sql)))) {
        for (const row of sql.counts.raw().iterate({ ...run, part })) {
          checkpoint();
          const [minute, bytes] = row as [number, Buffer];
          const cells: GroupCell[] = [];
          readGroupCells(bytes, part, minute, (subjectId, callerId, tally) => {
            const subject = getOrMake(wanted, subjectId, subjectOf);
            if (!subject) return;
            const caller = getOrMake(callers, callerId, (id) =>
              named(id, parseCaller, OTHER_CALLERS),
            );
            cells.push({ minute, subject, caller, tally });
          });
          yield* cells;
        }
      }
    };
  }
}
