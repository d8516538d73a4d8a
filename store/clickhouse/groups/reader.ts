import type { Minutes } from '../../../analysis/graph/chart-types';
import type { GroupCounts, GroupQuery } from '../../../analysis/groups/group-types';
import {
  type GroupCell,
  hasCallers,
  NO_CALLER,
  OTHER_CALLERS,
  OTHER_SUBJECTS,
  parseCaller,
  parseSubject,
  type Subject,
} from '../../groups/cells';
import { buildErrors } from '../../groups/error-builder';
import { type GroupSource, getOrMake, storedEnvironmentOf } from '../../groups/group-source';
import { buildStatements } from '../../groups/statement-builder';
import type { GroupReader, ReadOptions } from '../../store';
import { cursorOf } from '../charts/cursor';
import { batchAt } from '../charts/schema';
import type { Connection, QueryOptions } from '../connection';
import { joined } from '../search/statement';
import { readCells } from './cell-rows';
import { GROUPS_TABLE, NAMES_PART } from './schema';
import { NO_CALLER_ID } from './step-rows';

/** Steps are 10 seconds apart, so this is more than a slow one explains. */
const BEHIND_SECONDS = 60;
const MAX_CACHED_NAME_BYTES = 16 * 1024 * 1024;
const NAME_ENTRY_BYTES = 80;

export function clickHouseGroups(connection: Connection): GroupReader {
  const names = new NameCache(connection);
  async function read<Query extends GroupQuery, Counts extends GroupCounts>(
    build: (query: Query, source: GroupSource) => Promise<Counts>,
    query: Query,
    { signal }: ReadOptions = {},
  ): Promise<Counts> {
    // Asked first: a step between the two must not make low figures pass for complete ones.
    const isBehind = await hasOverdueBatch(connection, { signal });
    const counts = await build(query, sourceOf(connection, names, query, { signal }));
    return isBehind ? { ...counts, isBehind } : counts;
  }
  return {
    errorGroups: (query, options) => read(buildErrors, query, options),
    statementGroups: (query, options) => read(buildStatements, query, options),
  };
}

async function hasOverdueBatch(connection: Connection, options: QueryOptions): Promise<boolean> {
  const cursor = cursorOf(connection, GROUPS_TABLE);
  const overdue = await connection.rows(
    `SELECT 1 FROM outlines
    WHERE batch >= (SELECT horizon FROM (${cursor}))
      AND batch < ${batchAt(`toUInt32(now()) - ${BEHIND_SECONDS}`)}
      AND batch NOT IN (SELECT arrayJoin(done) FROM (${cursor})) AND marks != 0
    LIMIT 1`,
    {},
    options,
  );
  return overdue.length > 0;
}

function sourceOf(
  connection: Connection,
  names: NameCache,
  query: GroupQuery,
  options: QueryOptions,
): GroupSource {
  const subjects = new Map<number, Subject>();
  const callers = new Map([[NO_CALLER_ID, NO_CALLER]]);
  const [{ services }, environment] = [query, storedEnvironmentOf(query)];
  const ofName = [
    ...(services ? ['JSONExtractString(name, 1) IN {services:Array(String)}'] : []),
    ...(environment === undefined ? [] : ['JSONExtractString(name, 2) = {environment:String}']),
  ];
  const isAskedFor =
    ofName.length === 0
      ? 'true'
      : `subject IN (SELECT subject FROM ${GROUPS_TABLE} WHERE part = ${NAMES_PART} AND ${joined('all', ofName)})`;

  return async (part, ranges: readonly Minutes[], isWanted): Promise<GroupCell[]> => {
    // Callers are asked for last, and only of some subjects that this source has given.
    const isOfCallers = hasCallers(part);
    const ids = isOfCallers
      ? [...subjects].filter(([, each]) => isWanted(each)).map(([id]) => id)
      : [];
    const where = isOfCallers ? 'subject IN {ids:Array(Int64)}' : isAskedFor;
    const parameters = { ids, services, environment };
    const rows = await readCells(connection, { part, ranges, where, parameters }, options);

    const unknown = new Set<number>();
    for (const { subjectId, callerId } of rows) {
      if (!subjects.has(subjectId)) unknown.add(subjectId);
      if (!callers.has(callerId)) unknown.add(callerId);
    }
    const texts = await names.read(unknown, options);
    // A name is missing if a replica that is behind was asked for it.
    const named =
      <Name>(parse: (text: string) => Name, others: Name) =>
      (id: number) => {
        const text = texts.get(id);
        return text === undefined ? others : parse(text);
      };
    const [subjectOf, callerOf] = [
      named(parseSubject, OTHER_SUBJECTS),
      named(parseCaller, OTHER_CALLERS),
    ];
    return rows
      .map(({ minute, subjectId, callerId, tally }) => ({
        minute,
        subject: getOrMake(subjects, subjectId, subjectOf),
        caller: getOrMake(callers, callerId, callerOf),
        tally,
      }))
      .filter(({ subject }) => isWanted(subject));
  };
}

/** An id is a hash of its name, so nothing here goes stale. It starts again when it is full. */
class NameCache {
  readonly #texts = new Map<number, string>();
  #bytes = 0;

  constructor(private readonly connection: Connection) {}

  async read(wanted: ReadonlySet<number>, options: QueryOptions): Promise<Map<number, string>> {
    const found = new Map<number, string>();
    const ids: number[] = [];
    for (const id of wanted) {
      const text = this.#texts.get(id);
      if (text === undefined) ids.push(id);
      else found.set(id, text);
    }
    if (ids.length === 0) return found;
    const rows = await this.connection.rows<{ subject: number; name: string }>(
      `SELECT subject, name FROM ${GROUPS_TABLE}
      WHERE part = ${NAMES_PART} AND subject IN {ids:Array(Int64)} LIMIT 1 BY subject`,
      { ids },
      options,
    );
    for (const { subject, name } of rows) {
      found.set(subject, name);
      this.#texts.set(subject, name);
      this.#bytes += NAME_ENTRY_BYTES + 2 * name.length;
      if (this.#bytes <= MAX_CACHED_NAME_BYTES) continue;
      this.#texts.clear();
      this.#bytes = 0;
    }
    return found;
  }
}
