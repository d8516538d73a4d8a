import type { Declaration } from './declarations';

export const ALERT_SCHEMA: readonly Declaration[] = [
  // A row for each revision, of which merges keep the latest. It has one partition and one shard,
  // since only within those does ClickHouse deduplicate inserts: see ../alert-store.ts.
  {
    table: 'alert_state',
    columns: ['name String', 'revision UInt64', 'writer String', 'document String CODEC(ZSTD(1))'],
    engine: 'ReplacingMergeTree(revision)',
    orderBy: 'name',
    isEverywhere: true,
  },
];
