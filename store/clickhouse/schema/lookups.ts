import type { Declaration } from './declarations';
import { BY_TRACE } from './spans';

/** A row outlives the spans of its day, which may have arrived at any time in it. */
const BY_DAY = { partitionBy: 'day', expiresFrom: "toDateTime(day + 1, 'UTC')" };

/** Small tables that views keep in step with `spans`. A row may be there more than once. */
export const LOOKUP_SCHEMA: readonly Declaration[] = [
  {
    table: 'operations',
    columns: ['service String', 'operation String', 'kind UInt8', 'day Date'],
    engine: 'ReplacingMergeTree',
    orderBy: 'service, operation, kind',
    ...BY_DAY,
  },
  {
    view: 'operations_of_spans',
    to: 'operations',
    select: (local) =>
      `SELECT DISTINCT service, operation, kind, toDate(arrived) AS day FROM ${local('spans')}`,
  },
  // Turns a trace's id into keys of `spans`, where a bloom filter would be read whole for each id.
  {
    table: 'trace_minutes',
    columns: [
      'trace_id FixedString(16) CODEC(ZSTD(1))',
      'minute UInt32 CODEC(T64, ZSTD(1))',
      'day Date CODEC(ZSTD(1))',
    ],
    engine: 'ReplacingMergeTree',
    orderBy: 'trace_id, minute',
    settings: { index_granularity: 1024 },
    shardBy: BY_TRACE,
    ...BY_DAY,
  },
  {
    view: 'trace_minutes_of_spans',
    to: 'trace_minutes',
    select: (local) =>
      `SELECT DISTINCT trace_id, minute, toDate(arrived) AS day FROM ${local('spans')}`,
  },
];
