import { MINUTE_US } from '../../../analysis/graph/chart-types';
import { addColumns, type Declaration } from './declarations';

/*
 * A row is a span. One that was sent twice has two rows, which differ in `arrived` alone, and every
 * read must deduplicate them.
 */

/** What summaries, charts and the graph need. `counted` has these alone. */
const OUTLINE = {
  /** Ids are bytes: `lower(hex(id))` formats one. `empty(parent_id)` is true of a root. */
  trace_id: 'FixedString(16) CODEC(ZSTD(1))',
  span_id: 'FixedString(8) CODEC(NONE)',
  parent_id: 'FixedString(8) CODEC(ZSTD(3))',
  /** As `startUs` and `durationUs` give them. A duration may be negative. */
  start_us: 'Int64 CODEC(ZSTD(1))',
  duration_us: 'Int64 CODEC(T64, ZSTD(1))',
  /** The duration in nanoseconds is `duration_us * 1000 + duration_nanos`. */
  duration_nanos: 'Int16 CODEC(T64, ZSTD(1))',
  service: 'LowCardinality(String) CODEC(ZSTD(1))',
  operation: 'LowCardinality(String) CODEC(ZSTD(1))',
  /** A `SpanKind`. In `counted` it may also be `LINK_KIND`. */
  kind: 'UInt8 CODEC(ZSTD(1))',
  /** 1 if `hasFailed`, by its status or by a tag. */
  failed: 'UInt8 CODEC(ZSTD(1))',
  /** What `peerOf` says, or ''. Its type is an index into `NODE_TYPES`, plus `PeerFlag`s. */
  peer: 'LowCardinality(String) CODEC(ZSTD(1))',
  peer_type: 'UInt8 CODEC(ZSTD(1))',
  /** 1 on a span that has its caller's id, by Zipkin's `shared` flag. */
  is_shared: 'UInt8 CODEC(ZSTD(1))',
  /** 1 on a row that no chart counts: see `CallTags.isUncounted`. */
  is_addendum: 'UInt8 CODEC(ZSTD(1))',
};

/** Every tag that a search can see is an entry of `tags` or `common`: see rows/entry-types.ts. */
const DETAIL = {
  start_nanos: 'UInt16 CODEC(T64, ZSTD(1))',
  /** A `StatusCode`. */
  status: 'UInt8 CODEC(ZSTD(1))',
  flags: 'UInt32 CODEC(ZSTD(1))',
  /** The span's own: its attributes, its events' and links', its status message and trace state. */
  '`tags.key`': 'Array(LowCardinality(String)) CODEC(ZSTD(3))',
  '`tags.value`': 'Array(String) CODEC(ZSTD(3))',
  '`tags.type`': 'Array(UInt8) CODEC(ZSTD(3))',
  /** What the entries cannot restore: see rows/remainder.ts. */
  remainder: 'String CODEC(ZSTD(1))',
  /** What many spans share: the resource's attributes, the scope's, and the other `fieldTags`. */
  '`common.key`': 'Array(LowCardinality(String)) CODEC(ZSTD(3))',
  '`common.value`': 'Array(LowCardinality(String)) CODEC(ZSTD(3))',
  '`common.type`': 'Array(UInt8) CODEC(ZSTD(3))',
  common_remainder: 'LowCardinality(String) CODEC(ZSTD(1))',
};

/** What the groups of errors and of statements need. Migration 2 adds these, and older writers leave them empty. */
const FOR_GROUPS = {
  /** The sum of its `Mark`s. */
  marks: 'UInt8 CODEC(ZSTD(1))',
  /** As in `Outline`. */
  signature: 'LowCardinality(String) CODEC(ZSTD(1))',
  statement: 'LowCardinality(String) CODEC(ZSTD(1))',
  /** Of a span that has a statement. */
  db_system: 'LowCardinality(String) CODEC(ZSTD(1))',
};

/** These numbers are stored. */
export const enum Mark {
  /** The row is a span, and its writer has filled the columns for the groups. */
  IsExamined = 1,
  /** It has a signature or a statement. */
  IsOfAGroup = 2,
  HasFailureStatus = 4,
}

const FILLED_BY_SERVER = {
  /** When its insert began. An insert that began earlier may still become visible later. */
  arrived: "DateTime64(6, 'UTC') DEFAULT now64(6) CODEC(ZSTD(1))",
  /** The minute of its start. It leads the primary key, so a query on time must bound this too. */
  minute: `UInt32 DEFAULT intDiv(start_us, ${MINUTE_US}) CODEC(ZSTD(1))`,
};

/** These numbers are stored. */
export const enum PeerFlag {
  /** A client's span that takes messages. A consumer's kind says that already. */
  IsRead = 32,
  /** As in `Peer`. */
  IsAddress = 64,
  /** As `isPartialRow` says, with or without a peer. Here it needs no new column, and no tags read. */
  IsPartial = 128,
}

export const IS_PARTIAL = `(bitAnd(peer_type, ${PeerFlag.IsPartial}) != 0)`;

/** In the order in which rows/ writes and reads them. */
export const OUTLINE_COLUMNS = Object.keys(OUTLINE).join(', ');
export const GROUP_COLUMNS = Object.keys(FOR_GROUPS).join(', ');
/** A row of `counted` has no tags, from which the server could fill the environment and the version. */
export const COUNTED_COLUMNS = `${OUTLINE_COLUMNS}, environment, version, ${GROUP_COLUMNS}`;
export const SPAN_COLUMNS = Object.keys({ ...OUTLINE, ...DETAIL }).join(', ');

/**
 * The index on tags serves `has`, `hasAny` and `hasAll` of just this expression. It holds
 * `cityHash64(key, value)` and `cityHash64(key)` of every entry.
 */
export const TAG_HASHES = `arrayConcat(${['tags', 'common']
  .flatMap((set) => [
    `arrayMap((k, v) -> cityHash64(k, v), \`${set}.key\`, \`${set}.value\`)`,
    `arrayMap(k -> cityHash64(k), \`${set}.key\`)`,
  ])
  .join(', ')})`;

/** All of a trace is on one shard, in every table that has this. */
export const BY_TRACE = 'cityHash64(trace_id)';

const columnsOf = (...groups: Record<string, string>[]): string[] =>
  groups.flatMap((group) => Object.entries(group).map((column) => column.join(' ')));

export const SPAN_SCHEMA: readonly Declaration[] = [
  {
    table: 'spans',
    columns: columnsOf(OUTLINE, DETAIL, FILLED_BY_SERVER),
    indexes: [
      'by_trace trace_id TYPE bloom_filter(0.001) GRANULARITY 1',
      `by_tag ${TAG_HASHES} TYPE bloom_filter(0.01) GRANULARITY 1`,
      'by_duration duration_us TYPE minmax GRANULARITY 1',
      'by_arrival arrived TYPE minmax GRANULARITY 1',
    ],
    engine: 'MergeTree',
    partitionBy: 'toDate(arrived)',
    orderBy: 'minute, trace_id, start_us, span_id',
    expiresFrom: 'toDateTime(arrived)',
    shardBy: BY_TRACE,
  },
  // Spans that tail sampling dropped, and consumers' links. Nothing is kept: views on it count them.
  {
    table: 'counted',
    columns: columnsOf(OUTLINE, FILLED_BY_SERVER),
    engine: 'Null',
    shardBy: BY_TRACE,
  },
  // Copies of rows of `spans`, kept for good. Here `arrived` is when a row was archived.
  {
    table: 'archive',
    columns: columnsOf(OUTLINE, DETAIL, FILLED_BY_SERVER),
    engine: 'MergeTree',
    orderBy: 'trace_id, start_us',
    shardBy: BY_TRACE,
  },
];

export const SPANS_FOR_GROUPS: readonly Declaration[] = ['spans', 'counted'].map((table) =>
  addColumns({ table }, columnsOf(FOR_GROUPS)),
);
