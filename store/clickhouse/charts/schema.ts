import { MINUTE_US } from '../../../analysis/graph/chart-types';
import { BUCKETS_PER_DOUBLING } from '../../charts/histogram';
import { addColumns, changeView, type Declaration, type View } from '../schema/declarations';
import { DEPLOYMENT_COLUMNS } from '../schema/deployments';
import { BY_TRACE, GROUP_COLUMNS } from '../schema/spans';

/*
 * Views copy what is counted of each span into `outlines`. A view cannot do the rest: it would miss
 * a parent, or a copy, that another process inserts at the same moment. So steps (see step.ts) sum
 * the outlines into `rollups`, one after another.
 */

/** A batch is an inserted block, which is visible atomically. Its id is its second, then random bits. */
export const batchAt = (second: string): string => `bitShiftLeft(toUInt128(${second}), 64)`;
export const secondOf = (batch: string): string => `toUInt32(bitShiftRight(${batch}, 64))`;

export const CURSOR_COLUMN =
  'cursor SimpleAggregateFunction(max, Tuple(UInt64, String, UInt32, UInt128, Array(UInt128)))';

/** Beside the `Part`s: the one row that says how far counting has come. */
export const CURSOR_PART = 255;

export const DURATION_NS = '(duration_us * 1e3 + duration_nanos)';
/** `bucketOf` in SQL. */
export const BUCKET = `toUInt16(if(${DURATION_NS} < 1, 0, 1 + round(log2(${DURATION_NS}) * ${BUCKETS_PER_DOUBLING})))`;

/** @param added the columns that later migrations have added */
const outlinesOf = (source: string, added: readonly string[] = []): View => ({
  view: `outlines_of_${source}`,
  to: 'outlines',
  select: (local) => `
    SELECT ${batchAt('toUInt32(now())')} + cityHash64(randConstant(), now64(9)) AS batch,
      ${BY_TRACE} AS trace,
      reinterpretAsUInt64(span_id) AS id,
      reinterpretAsUInt64(parent_id) AS parent,
      minute,
      toUInt32(start_us % ${MINUTE_US}) AS offset_us,
      ${BUCKET} AS bucket,
      service, operation, kind, failed, peer, peer_type, ${['is_shared', ...added].join(', ')}
    FROM ${local(source)} WHERE NOT is_addendum`,
});

export const CHART_SCHEMA: readonly Declaration[] = [
  {
    table: 'outlines',
    columns: [
      'batch UInt128 CODEC(LZ4)',
      'trace UInt64 CODEC(LZ4)',
      'id UInt64 CODEC(LZ4)',
      'parent UInt64 CODEC(LZ4)',
      'minute UInt32 CODEC(LZ4)',
      // The start's offset in its minute. It distinguishes spans that share an id and everything else.
      'offset_us UInt32 CODEC(T64, LZ4)',
      'bucket UInt16 CODEC(T64, LZ4)',
      'service LowCardinality(String)',
      'operation LowCardinality(String)',
      'kind UInt8',
      'failed UInt8',
      'peer LowCardinality(String)',
      'peer_type UInt8',
      'is_shared UInt8',
    ],
    engine: 'MergeTree',
    partitionBy: `intDiv(${secondOf('batch')}, 3600)`,
    orderBy: 'batch, trace',
    fixedTtl: `toDateTime(${secondOf('batch')}) + toIntervalHour(6)`,
    settings: { ttl_only_drop_parts: 1 },
    shardBy: 'trace',
  },
  outlinesOf('spans'),
  outlinesOf('counted'),
  // A row is a cell, as in store/charts/cells.ts. A step may take calls back, so counts have signs.
  {
    table: 'rollups',
    columns: [
      'part UInt8',
      'size UInt16',
      'minute UInt32',
      'service LowCardinality(String)',
      'name LowCardinality(String)',
      'other_name LowCardinality(String)',
      'variant UInt8',
      'calls SimpleAggregateFunction(sum, Int64) CODEC(ZSTD(1))',
      'errors SimpleAggregateFunction(sum, Int64) CODEC(ZSTD(1))',
      'durations SimpleAggregateFunction(sumMap, Tuple(Array(UInt16), Array(Int64))) CODEC(ZSTD(1))',
      "changed SimpleAggregateFunction(max, DateTime('UTC')) CODEC(ZSTD(1))",
      // See cursor.ts. It is here so that one part holds a step's counts and the record of them.
      CURSOR_COLUMN,
    ],
    // Not partitioned, since inserts are deduplicated only within a partition. So rows expire singly.
    engine: 'AggregatingMergeTree',
    orderBy: 'part, size, minute, service, name, other_name, variant',
    expiresFrom: 'changed',
    settings: { ttl_only_drop_parts: 0, index_granularity: 1024 },
    isEverywhere: true,
  },
];

const ADDED_TO_OUTLINES = ['environment', 'version', 'duration_us', GROUP_COLUMNS];

/** What the groups need beside the rest: see ../groups/step.ts. */
const FOR_GROUPS = [
  'marks UInt8',
  'signature LowCardinality(String)',
  'statement LowCardinality(String)',
  'db_system LowCardinality(String)',
  // The trace id of a span that has failed and is stored.
  'example String',
].map((column) => `${column} CODEC(ZSTD(1))`);
const EXAMPLE = "if(failed, hex(trace_id), '') AS example";

/**
 * Part of migration 2. What is there already, and what an older writer counts, has an empty
 * environment and no total time. The reader estimates that from the histogram.
 */
export const CHARTS_BY_DEPLOYMENT: readonly Declaration[] = [
  addColumns({ table: 'outlines' }, [
    ...DEPLOYMENT_COLUMNS,
    'duration_us Int64 CODEC(T64, LZ4)',
    ...FOR_GROUPS,
  ]),
  changeView(outlinesOf('spans', [...ADDED_TO_OUTLINES, EXAMPLE])),
  changeView(outlinesOf('counted', ADDED_TO_OUTLINES)),
  // A key can only grow by columns that the same statement adds, and then no part is rewritten.
  addColumns(
    { table: 'rollups', isEverywhere: true },
    [...DEPLOYMENT_COLUMNS, 'total_us SimpleAggregateFunction(sum, Float64) CODEC(ZSTD(1))'],
    'MODIFY ORDER BY (part, size, minute, service, name, other_name, variant, environment, version)',
  ),
];
