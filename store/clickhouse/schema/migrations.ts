import { CHART_SCHEMA, CHARTS_BY_DEPLOYMENT } from '../charts/schema';
import { GROUP_ROLLUPS_TABLE } from '../groups/schema';
import { ALERT_SCHEMA } from './alerts';
import { type Declaration, localName, onCluster, type Table } from './declarations';
import { DEPLOYMENT_SCHEMA } from './deployments';
import { BY_TRACE, SPAN_SCHEMA, SPANS_FOR_GROUPS } from './spans';

/** A row outlives the spans of its day, which may have arrived at any time in it. */
const BY_DAY = { partitionBy: 'day', expiresFrom: "toDateTime(day + 1, 'UTC')" };

/** Small tables that views keep in step with `spans`. A row may be there more than once. */
const LOOKUP_SCHEMA: readonly Declaration[] = [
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

/*
 * Small aggregates that are kept inside each part of `spans`. Unlike a view's rows, they become
 * visible in the same instant as their spans. A query with the same grouping is answered from them.
 */
const PROJECTIONS = {
  /** Which inserts have been committed: see search/snapshot.ts. */
  of_inserts: 'SELECT arrived, count() GROUP BY arrived',
  /** How many spans each minute has: see search/windows.ts. */
  of_minutes: 'SELECT minute, count() GROUP BY minute',
  /** Where each service was last seen: see search/tag-texts.ts. */
  of_services: 'SELECT service, failed, count(), max((minute, trace_id)) GROUP BY service, failed',
};

const alter =
  (change: string): Declaration =>
  (deployment) =>
    `ALTER TABLE ${localName('spans', deployment)}${onCluster(deployment)} ${change}`;

const SEARCH_SCHEMA: readonly Declaration[] = [
  alter(
    Object.entries(PROJECTIONS)
      .map(([name, select]) => `ADD PROJECTION IF NOT EXISTS ${name} (${select})`)
      .join(', '),
  ),
  // Otherwise an operator's own DELETE would be refused.
  alter("MODIFY SETTING lightweight_mutation_projection_mode = 'rebuild'"),
];

const SAMPLING_SCHEMA: readonly Declaration[] = [
  // A row for each round of each collector, also an empty one: silence differs from an outage.
  {
    table: 'root_tallies',
    columns: [
      "arrived DateTime64(3, 'UTC') DEFAULT now64(3)",
      'collector LowCardinality(String)',
      'seconds Float64',
      'services Array(LowCardinality(String))',
      'operations Array(LowCardinality(String))',
      'requests Array(Float64)',
      'variances Array(Float64)',
      'least_probabilities Array(Float64)',
    ],
    engine: 'MergeTree',
    partitionBy: 'toStartOfHour(arrived)',
    orderBy: 'arrived',
    fixedTtl: 'toDateTime(arrived) + toIntervalHour(2)',
    settings: { ttl_only_drop_parts: 1 },
  },
];

/** The first makes version 1. One that has been released never changes: add another. */
export const MIGRATIONS: readonly (readonly Declaration[])[] = [
  [...SPAN_SCHEMA, ...LOOKUP_SCHEMA, ...SEARCH_SCHEMA, ...CHART_SCHEMA, ...SAMPLING_SCHEMA],
  [
    ...DEPLOYMENT_SCHEMA,
    ...SPANS_FOR_GROUPS,
    ...CHARTS_BY_DEPLOYMENT,
    GROUP_ROLLUPS_TABLE,
    ...ALERT_SCHEMA,
  ],
];

export const TABLES = MIGRATIONS.flat().filter((each): each is Table => 'table' in each);
