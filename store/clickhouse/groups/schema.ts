import { COUNTERS } from '../../groups/cells';
import { CURSOR_COLUMN } from '../charts/schema';
import type { Table } from '../schema/declarations';

/** Beside the `GroupPart`s: a row that gives the `name` for the id in its `subject`. */
export const NAMES_PART = 254;

/** `COUNTERS`, in their order. */
export const COUNTER_COLUMNS = COUNTERS.map((name) =>
  name.replace(/[A-Z]/g, (capital) => `_${capital.toLowerCase()}`),
);

const merged = (name: string, by: string, type: string): string =>
  `${name} SimpleAggregateFunction(${by}, ${type}) CODEC(ZSTD(1))`;

/**
 * A row is a cell, as in store/groups/cells.ts, or a name, or the cursor. They share a table so that
 * one part holds all that a step has written. As with `rollups`, it has one partition.
 */
export const GROUP_ROLLUPS_TABLE: Table = {
  table: 'group_rollups',
  columns: [
    'part UInt8',
    'size UInt16',
    'minute UInt32',
    // Hashes of `subjectKey` and `callerKey`, since those are long.
    'subject Int64 CODEC(ZSTD(1))',
    'caller Int64 CODEC(ZSTD(1))',
    ...COUNTER_COLUMNS.map((name) => merged(name, 'sum', 'Float64')),
    merged('durations', 'sumMap', 'Tuple(Array(UInt16), Array(Int64))'),
    merged('first_us', 'min', 'Float64'),
    merged('last_us', 'max', 'Float64'),
    // The step that last set it or took it back, and the trace id.
    merged('example', 'max', 'Tuple(UInt64, String)'),
    merged('name', 'any', 'String'),
    merged('changed', 'max', "DateTime('UTC')"),
    CURSOR_COLUMN,
  ],
  engine: 'AggregatingMergeTree',
  orderBy: 'part, size, minute, subject, caller',
  expiresFrom: 'changed',
  settings: { ttl_only_drop_parts: 0, index_granularity: 1024 },
  isEverywhere: true,
};

export const GROUPS_TABLE = GROUP_ROLLUPS_TABLE.table;

/** In the order in which step-rows.ts writes them. */
export const GROUP_ROLLUP_COLUMNS = GROUP_ROLLUPS_TABLE.columns
  .map((column) => column.split(' ')[0])
  .join(', ');
