CREATE TABLE IF NOT EXISTS `spanline`.schema_versions (version UInt32, cluster String, applied DateTime DEFAULT now())
ENGINE = MergeTree
ORDER BY (version)
SETTINGS non_replicated_deduplication_window = 1000;
CREATE TABLE IF NOT EXISTS `spanline`.spans (trace_id FixedString(16) CODEC(ZSTD(1)), span_id FixedString(8) CODEC(NONE), parent_id FixedString(8) CODEC(ZSTD(3)), start_us Int64 CODEC(ZSTD(1)), duration_us Int64 CODEC(T64, ZSTD(1)), duration_nanos Int16 CODEC(T64, ZSTD(1)), service LowCardinality(String) CODEC(ZSTD(1)), operation LowCardinality(String) CODEC(ZSTD(1)), kind UInt8 CODEC(ZSTD(1)), failed UInt8 CODEC(ZSTD(1)), peer LowCardinality(String) CODEC(ZSTD(1)), peer_type UInt8 CODEC(ZSTD(1)), is_shared UInt8 CODEC(ZSTD(1)), is_addendum UInt8 CODEC(ZSTD(1)), start_nanos UInt16 CODEC(T64, ZSTD(1)), status UInt8 CODEC(ZSTD(1)), flags UInt32 CODEC(ZSTD(1)), `tags.key` Array(LowCardinality(String)) CODEC(ZSTD(3)), `tags.value` Array(String) CODEC(ZSTD(3)), `tags.type` Array(UInt8) CODEC(ZSTD(3)), remainder String CODEC(ZSTD(1)), `common.key` Array(LowCardinality(String)) CODEC(ZSTD(3)), `common.value` Array(LowCardinality(String)) CODEC(ZSTD(3)), `common.type` Array(UInt8) CODEC(ZSTD(3)), common_remainder LowCardinality(String) CODEC(ZSTD(1)), arrived DateTime64(6, 'UTC') DEFAULT now64(6) CODEC(ZSTD(1)), minute UInt32 DEFAULT intDiv(start_us, 60000000) CODEC(ZSTD(1)), INDEX by_trace trace_id TYPE bloom_filter(0.001) GRANULARITY 1, INDEX by_tag arrayConcat(arrayMap((k, v) -> cityHash64(k, v), `tags.key`, `tags.value`), arrayMap(k -> cityHash64(k), `tags.key`), arrayMap((k, v) -> cityHash64(k, v), `common.key`, `common.value`), arrayMap(k -> cityHash64(k), `common.key`)) TYPE bloom_filter(0.01) GRANULARITY 1, INDEX by_duration duration_us TYPE minmax GRANULARITY 1, INDEX by_arrival arrived TYPE minmax GRANULARITY 1)
ENGINE = MergeTree
PARTITION BY toDate(arrived)
ORDER BY (minute, trace_id, start_us, span_id)
TTL toDateTime(arrived) + toIntervalSecond(86400)
SETTINGS non_replicated_deduplication_window = 1000, ttl_only_drop_parts = 1, materialize_ttl_recalculate_only = 1;
CREATE TABLE IF NOT EXISTS `spanline`.counted (trace_id FixedString(16) CODEC(ZSTD(1)), span_id FixedString(8) CODEC(NONE), parent_id FixedString(8) CODEC(ZSTD(3)), start_us Int64 CODEC(ZSTD(1)), duration_us Int64 CODEC(T64, ZSTD(1)), duration_nanos Int16 CODEC(T64, ZSTD(1)), service LowCardinality(String) CODEC(ZSTD(1)), operation LowCardinality(String) CODEC(ZSTD(1)), kind UInt8 CODEC(ZSTD(1)), failed UInt8 CODEC(ZSTD(1)), peer LowCardinality(String) CODEC(ZSTD(1)), peer_type UInt8 CODEC(ZSTD(1)), is_shared UInt8 CODEC(ZSTD(1)), is_addendum UInt8 CODEC(ZSTD(1)), arrived DateTime64(6, 'UTC') DEFAULT now64(6) CODEC(ZSTD(1)), minute UInt32 DEFAULT intDiv(start_us, 60000000) CODEC(ZSTD(1)))
ENGINE = Null;
CREATE TABLE IF NOT EXISTS `spanline`.archive (trace_id FixedString(16) CODEC(ZSTD(1)), span_id FixedString(8) CODEC(NONE), parent_id FixedString(8) CODEC(ZSTD(3)), start_us Int64 CODEC(ZSTD(1)), duration_us Int64 CODEC(T64, ZSTD(1)), duration_nanos Int16 CODEC(T64, ZSTD(1)), service LowCardinality(String) CODEC(ZSTD(1)), operation LowCardinality(String) CODEC(ZSTD(1)), kind UInt8 CODEC(ZSTD(1)), failed UInt8 CODEC(ZSTD(1)), peer LowCardinality(String) CODEC(ZSTD(1)), peer_type UInt8 CODEC(ZSTD(1)), is_shared UInt8 CODEC(ZSTD(1)), is_addendum UInt8 CODEC(ZSTD(1)), start_nanos UInt16 CODEC(T64, ZSTD(1)), status UInt8 CODEC(ZSTD(1)), flags UInt32 CODEC(ZSTD(1)), `tags.key` Array(LowCardinality(String)) CODEC(ZSTD(3)), `tags.value` Array(String) CODEC(ZSTD(3)), `tags.type` Array(UInt8) CODEC(ZSTD(3)), remainder String CODEC(ZSTD(1)), `common.key` Array(LowCardinality(String)) CODEC(ZSTD(3)), `common.value` Array(LowCardinality(String)) CODEC(ZSTD(3)), `common.type` Array(UInt8) CODEC(ZSTD(3)), common_remainder LowCardinality(String) CODEC(ZSTD(1)), arrived DateTime64(6, 'UTC') DEFAULT now64(6) CODEC(ZSTD(1)), minute UInt32 DEFAULT intDiv(start_us, 60000000) CODEC(ZSTD(1)))
ENGINE = MergeTree
ORDER BY (trace_id, start_us)
SETTINGS non_replicated_deduplication_window = 1000;
CREATE TABLE IF NOT EXISTS `spanline`.operations (service String, operation String, kind UInt8, day Date)
ENGINE = ReplacingMergeTree
PARTITION BY day
ORDER BY (service, operation, kind)
TTL toDateTime(day + 1, 'UTC') + toIntervalSecond(86400)
SETTINGS non_replicated_deduplication_window = 1000, ttl_only_drop_parts = 1, materialize_ttl_recalculate_only = 1;
CREATE MATERIALIZED VIEW IF NOT EXISTS `spanline`.operations_of_spans
    TO `spanline`.operations AS SELECT DISTINCT service, operation, kind, toDate(arrived) AS day FROM `spanline`.spans;
CREATE TABLE IF NOT EXISTS `spanline`.trace_minutes (trace_id FixedString(16) CODEC(ZSTD(1)), minute UInt32 CODEC(T64, ZSTD(1)), day Date CODEC(ZSTD(1)))
ENGINE = ReplacingMergeTree
PARTITION BY day
ORDER BY (trace_id, minute)
TTL toDateTime(day + 1, 'UTC') + toIntervalSecond(86400)
SETTINGS non_replicated_deduplication_window = 1000, ttl_only_drop_parts = 1, materialize_ttl_recalculate_only = 1, index_granularity = 1024;
CREATE MATERIALIZED VIEW IF NOT EXISTS `spanline`.trace_minutes_of_spans
    TO `spanline`.trace_minutes AS SELECT DISTINCT trace_id, minute, toDate(arrived) AS day FROM `spanline`.spans;
ALTER TABLE `spanline`.spans ADD PROJECTION IF NOT EXISTS of_inserts (SELECT arrived, count() GROUP BY arrived), ADD PROJECTION IF NOT EXISTS of_minutes (SELECT minute, count() GROUP BY minute), ADD PROJECTION IF NOT EXISTS of_services (SELECT service, failed, count(), max((minute, trace_id)) GROUP BY service, failed);
ALTER TABLE `spanline`.spans MODIFY SETTING lightweight_mutation_projection_mode = 'rebuild';
CREATE TABLE IF NOT EXISTS `spanline`.outlines (batch UInt128 CODEC(LZ4), trace UInt64 CODEC(LZ4), id UInt64 CODEC(LZ4), parent UInt64 CODEC(LZ4), minute UInt32 CODEC(LZ4), offset_us UInt32 CODEC(T64, LZ4), bucket UInt16 CODEC(T64, LZ4), service LowCardinality(String), operation LowCardinality(String), kind UInt8, failed UInt8, peer LowCardinality(String), peer_type UInt8, is_shared UInt8)
ENGINE = MergeTree
PARTITION BY intDiv(toUInt32(bitShiftRight(batch, 64)), 3600)
ORDER BY (batch, trace)
TTL toDateTime(toUInt32(bitShiftRight(batch, 64))) + toIntervalHour(6)
SETTINGS non_replicated_deduplication_window = 1000, ttl_only_drop_parts = 1;
CREATE MATERIALIZED VIEW IF NOT EXISTS `spanline`.outlines_of_spans
    TO `spanline`.outlines AS 
    SELECT bitShiftLeft(toUInt128(toUInt32(now())), 64) + cityHash64(randConstant(), now64(9)) AS batch,
      cityHash64(trace_id) AS trace,
      reinterpretAsUInt64(span_id) AS id,
      reinterpretAsUInt64(parent_id) AS parent,
      minute,
      toUInt32(start_us % 60000000) AS offset_us,
      toUInt16(if((duration_us * 1e3 + duration_nanos) < 1, 0, 1 + round(log2((duration_us * 1e3 + duration_nanos)) * 20))) AS bucket,
      service, operation, kind, failed, peer, peer_type, is_shared
    FROM `spanline`.spans WHERE NOT is_addendum;
CREATE MATERIALIZED VIEW IF NOT EXISTS `spanline`.outlines_of_counted
    TO `spanline`.outlines AS 
    SELECT bitShiftLeft(toUInt128(toUInt32(now())), 64) + cityHash64(randConstant(), now64(9)) AS batch,
      cityHash64(trace_id) AS trace,
      reinterpretAsUInt64(span_id) AS id,
      reinterpretAsUInt64(parent_id) AS parent,
      minute,
      toUInt32(start_us % 60000000) AS offset_us,
      toUInt16(if((duration_us * 1e3 + duration_nanos) < 1, 0, 1 + round(log2((duration_us * 1e3 + duration_nanos)) * 20))) AS bucket,
      service, operation, kind, failed, peer, peer_type, is_shared
    FROM `spanline`.counted WHERE NOT is_addendum;
CREATE TABLE IF NOT EXISTS `spanline`.rollups (part UInt8, size UInt16, minute UInt32, service LowCardinality(String), name LowCardinality(String), other_name LowCardinality(String), variant UInt8, calls SimpleAggregateFunction(sum, Int64) CODEC(ZSTD(1)), errors SimpleAggregateFunction(sum, Int64) CODEC(ZSTD(1)), durations SimpleAggregateFunction(sumMap, Tuple(Array(UInt16), Array(Int64))) CODEC(ZSTD(1)), changed SimpleAggregateFunction(max, DateTime('UTC')) CODEC(ZSTD(1)), cursor SimpleAggregateFunction(max, Tuple(UInt64, String, UInt32, UInt128, Array(UInt128))))
ENGINE = AggregatingMergeTree
ORDER BY (part, size, minute, service, name, other_name, variant)
TTL changed + toIntervalSecond(86400)
SETTINGS non_replicated_deduplication_window = 1000, ttl_only_drop_parts = 0, materialize_ttl_recalculate_only = 1, index_granularity = 1024;
CREATE TABLE IF NOT EXISTS `spanline`.root_tallies (arrived DateTime64(3, 'UTC') DEFAULT now64(3), collector LowCardinality(String), seconds Float64, services Array(LowCardinality(String)), operations Array(LowCardinality(String)), requests Array(Float64), variances Array(Float64), least_probabilities Array(Float64))
ENGINE = MergeTree
PARTITION BY toStartOfHour(arrived)
ORDER BY (arrived)
TTL toDateTime(arrived) + toIntervalHour(2)
SETTINGS non_replicated_deduplication_window = 1000, ttl_only_drop_parts = 1;
CREATE TABLE IF NOT EXISTS `spanline`.schema_versions ON CLUSTER 'main' (version UInt32, cluster String, applied DateTime DEFAULT now())
ENGINE = ReplicatedMergeTree('/clickhouse/main/tables/all/spanline/schema_versions', '{shard}-{replica}')
ORDER BY (version);
CREATE TABLE IF NOT EXISTS `spanline`.spans_local ON CLUSTER 'main' (trace_id FixedString(16) CODEC(ZSTD(1)), span_id FixedString(8) CODEC(NONE), parent_id FixedString(8) CODEC(ZSTD(3)), start_us Int64 CODEC(ZSTD(1)), duration_us Int64 CODEC(T64, ZSTD(1)), duration_nanos Int16 CODEC(T64, ZSTD(1)), service LowCardinality(String) CODEC(ZSTD(1)), operation LowCardinality(String) CODEC(ZSTD(1)), kind UInt8 CODEC(ZSTD(1)), failed UInt8 CODEC(ZSTD(1)), peer LowCardinality(String) CODEC(ZSTD(1)), peer_type UInt8 CODEC(ZSTD(1)), is_shared UInt8 CODEC(ZSTD(1)), is_addendum UInt8 CODEC(ZSTD(1)), start_nanos UInt16 CODEC(T64, ZSTD(1)), status UInt8 CODEC(ZSTD(1)), flags UInt32 CODEC(ZSTD(1)), `tags.key` Array(LowCardinality(String)) CODEC(ZSTD(3)), `tags.value` Array(String) CODEC(ZSTD(3)), `tags.type` Array(UInt8) CODEC(ZSTD(3)), remainder String CODEC(ZSTD(1)), `common.key` Array(LowCardinality(String)) CODEC(ZSTD(3)), `common.value` Array(LowCardinality(String)) CODEC(ZSTD(3)), `common.type` Array(UInt8) CODEC(ZSTD(3)), common_remainder LowCardinality(String) CODEC(ZSTD(1)), arrived DateTime64(6, 'UTC') DEFAULT now64(6) CODEC(ZSTD(1)), minute UInt32 DEFAULT intDiv(start_us, 60000000) CODEC(ZSTD(1)), INDEX by_trace trace_id TYPE bloom_filter(0.001) GRANULARITY 1, INDEX by_tag arrayConcat(arrayMap((k, v) -> cityHash64(k, v), `tags.key`, `tags.value`), arrayMap(k -> cityHash64(k), `tags.key`), arrayMap((k, v) -> cityHash64(k, v), `common.key`, `common.value`), arrayMap(k -> cityHash64(k), `common.key`)) TYPE bloom_filter(0.01) GRANULARITY 1, INDEX by_duration duration_us TYPE minmax GRANULARITY 1, INDEX by_arrival arrived TYPE minmax GRANULARITY 1)
ENGINE = ReplicatedMergeTree('/clickhouse/main/tables/{shard}/spanline/spans', '{replica}')
PARTITION BY toDate(arrived)
ORDER BY (minute, trace_id, start_us, span_id)
TTL toDateTime(arrived) + toIntervalSecond(86400)
SETTINGS ttl_only_drop_parts = 1, materialize_ttl_recalculate_only = 1;
CREATE TABLE IF NOT EXISTS `spanline`.spans ON CLUSTER 'main' (trace_id FixedString(16) CODEC(ZSTD(1)), span_id FixedString(8) CODEC(NONE), parent_id FixedString(8) CODEC(ZSTD(3)), start_us Int64 CODEC(ZSTD(1)), duration_us Int64 CODEC(T64, ZSTD(1)), duration_nanos Int16 CODEC(T64, ZSTD(1)), service LowCardinality(String) CODEC(ZSTD(1)), operation LowCardinality(String) CODEC(ZSTD(1)), kind UInt8 CODEC(ZSTD(1)), failed UInt8 CODEC(ZSTD(1)), peer LowCardinality(String) CODEC(ZSTD(1)), peer_type UInt8 CODEC(ZSTD(1)), is_shared UInt8 CODEC(ZSTD(1)), is_addendum UInt8 CODEC(ZSTD(1)), start_nanos UInt16 CODEC(T64, ZSTD(1)), status UInt8 CODEC(ZSTD(1)), flags UInt32 CODEC(ZSTD(1)), `tags.key` Array(LowCardinality(String)) CODEC(ZSTD(3)), `tags.value` Array(String) CODEC(ZSTD(3)), `tags.type` Array(UInt8) CODEC(ZSTD(3)), remainder String CODEC(ZSTD(1)), `common.key` Array(LowCardinality(String)) CODEC(ZSTD(3)), `common.value` Array(LowCardinality(String)) CODEC(ZSTD(3)), `common.type` Array(UInt8) CODEC(ZSTD(3)), common_remainder LowCardinality(String) CODEC(ZSTD(1)), arrived DateTime64(6, 'UTC') DEFAULT now64(6) CODEC(ZSTD(1)), minute UInt32 DEFAULT intDiv(start_us, 60000000) CODEC(ZSTD(1)))
ENGINE = Distributed('main', 'spanline', 'spans_local', cityHash64(trace_id));
CREATE TABLE IF NOT EXISTS `spanline`.counted_local ON CLUSTER 'main' (trace_id FixedString(16) CODEC(ZSTD(1)), span_id FixedString(8) CODEC(NONE), parent_id FixedString(8) CODEC(ZSTD(3)), start_us Int64 CODEC(ZSTD(1)), duration_us Int64 CODEC(T64, ZSTD(1)), duration_nanos Int16 CODEC(T64, ZSTD(1)), service LowCardinality(String) CODEC(ZSTD(1)), operation LowCardinality(String) CODEC(ZSTD(1)), kind UInt8 CODEC(ZSTD(1)), failed UInt8 CODEC(ZSTD(1)), peer LowCardinality(String) CODEC(ZSTD(1)), peer_type UInt8 CODEC(ZSTD(1)), is_shared UInt8 CODEC(ZSTD(1)), is_addendum UInt8 CODEC(ZSTD(1)), arrived DateTime64(6, 'UTC') DEFAULT now64(6) CODEC(ZSTD(1)), minute UInt32 DEFAULT intDiv(start_us, 60000000) CODEC(ZSTD(1)))
ENGINE = Null;
CREATE TABLE IF NOT EXISTS `spanline`.counted ON CLUSTER 'main' (trace_id FixedString(16) CODEC(ZSTD(1)), span_id FixedString(8) CODEC(NONE), parent_id FixedString(8) CODEC(ZSTD(3)), start_us Int64 CODEC(ZSTD(1)), duration_us Int64 CODEC(T64, ZSTD(1)), duration_nanos Int16 CODEC(T64, ZSTD(1)), service LowCardinality(String) CODEC(ZSTD(1)), operation LowCardinality(String) CODEC(ZSTD(1)), kind UInt8 CODEC(ZSTD(1)), failed UInt8 CODEC(ZSTD(1)), peer LowCardinality(String) CODEC(ZSTD(1)), peer_type UInt8 CODEC(ZSTD(1)), is_shared UInt8 CODEC(ZSTD(1)), is_addendum UInt8 CODEC(ZSTD(1)), arrived DateTime64(6, 'UTC') DEFAULT now64(6) CODEC(ZSTD(1)), minute UInt32 DEFAULT intDiv(start_us, 60000000) CODEC(ZSTD(1)))
ENGINE = Distributed('main', 'spanline', 'counted_local', cityHash64(trace_id));
CREATE TABLE IF NOT EXISTS `spanline`.archive_local ON CLUSTER 'main' (trace_id FixedString(16) CODEC(ZSTD(1)), span_id FixedString(8) CODEC(NONE), parent_id FixedString(8) CODEC(ZSTD(3)), start_us Int64 CODEC(ZSTD(1)), duration_us Int64 CODEC(T64, ZSTD(1)), duration_nanos Int16 CODEC(T64, ZSTD(1)), service LowCardinality(String) CODEC(ZSTD(1)), operation LowCardinality(String) CODEC(ZSTD(1)), kind UInt8 CODEC(ZSTD(1)), failed UInt8 CODEC(ZSTD(1)), peer LowCardinality(String) CODEC(ZSTD(1)), peer_type UInt8 CODEC(ZSTD(1)), is_shared UInt8 CODEC(ZSTD(1)), is_addendum UInt8 CODEC(ZSTD(1)), start_nanos UInt16 CODEC(T64, ZSTD(1)), status UInt8 CODEC(ZSTD(1)), flags UInt32 CODEC(ZSTD(1)), `tags.key` Array(LowCardinality(String)) CODEC(ZSTD(3)), `tags.value` Array(String) CODEC(ZSTD(3)), `tags.type` Array(UInt8) CODEC(ZSTD(3)), remainder String CODEC(ZSTD(1)), `common.key` Array(LowCardinality(String)) CODEC(ZSTD(3)), `common.value` Array(LowCardinality(String)) CODEC(ZSTD(3)), `common.type` Array(UInt8) CODEC(ZSTD(3)), common_remainder LowCardinality(String) CODEC(ZSTD(1)), arrived DateTime64(6, 'UTC') DEFAULT now64(6) CODEC(ZSTD(1)), minute UInt32 DEFAULT intDiv(start_us, 60000000) CODEC(ZSTD(1)))
ENGINE = ReplicatedMergeTree('/clickhouse/main/tables/{shard}/spanline/archive', '{replica}')
ORDER BY (trace_id, start_us);
CREATE TABLE IF NOT EXISTS `spanline`.archive ON CLUSTER 'main' (trace_id FixedString(16) CODEC(ZSTD(1)), span_id FixedString(8) CODEC(NONE), parent_id FixedString(8) CODEC(ZSTD(3)), start_us Int64 CODEC(ZSTD(1)), duration_us Int64 CODEC(T64, ZSTD(1)), duration_nanos Int16 CODEC(T64, ZSTD(1)), service LowCardinality(String) CODEC(ZSTD(1)), operation LowCardinality(String) CODEC(ZSTD(1)), kind UInt8 CODEC(ZSTD(1)), failed UInt8 CODEC(ZSTD(1)), peer LowCardinality(String) CODEC(ZSTD(1)), peer_type UInt8 CODEC(ZSTD(1)), is_shared UInt8 CODEC(ZSTD(1)), is_addendum UInt8 CODEC(ZSTD(1)), start_nanos UInt16 CODEC(T64, ZSTD(1)), status UInt8 CODEC(ZSTD(1)), flags UInt32 CODEC(ZSTD(1)), `tags.key` Array(LowCardinality(String)) CODEC(ZSTD(3)), `tags.value` Array(String) CODEC(ZSTD(3)), `tags.type` Array(UInt8) CODEC(ZSTD(3)), remainder String CODEC(ZSTD(1)), `common.key` Array(LowCardinality(String)) CODEC(ZSTD(3)), `common.value` Array(LowCardinality(String)) CODEC(ZSTD(3)), `common.type` Array(UInt8) CODEC(ZSTD(3)), common_remainder LowCardinality(String) CODEC(ZSTD(1)), arrived DateTime64(6, 'UTC') DEFAULT now64(6) CODEC(ZSTD(1)), minute UInt32 DEFAULT intDiv(start_us, 60000000) CODEC(ZSTD(1)))
ENGINE = Distributed('main', 'spanline', 'archive_local', cityHash64(trace_id));
CREATE TABLE IF NOT EXISTS `spanline`.operations_local ON CLUSTER 'main' (service String, operation String, kind UInt8, day Date)
ENGINE = ReplicatedReplacingMergeTree('/clickhouse/main/tables/{shard}/spanline/operations', '{replica}')
PARTITION BY day
ORDER BY (service, operation, kind)
TTL toDateTime(day + 1, 'UTC') + toIntervalSecond(86400)
SETTINGS ttl_only_drop_parts = 1, materialize_ttl_recalculate_only = 1;
CREATE TABLE IF NOT EXISTS `spanline`.operations ON CLUSTER 'main' (service String, operation String, kind UInt8, day Date)
ENGINE = Distributed('main', 'spanline', 'operations_local', rand());
CREATE MATERIALIZED VIEW IF NOT EXISTS `spanline`.operations_of_spans ON CLUSTER 'main'
    TO `spanline`.operations_local AS SELECT DISTINCT service, operation, kind, toDate(arrived) AS day FROM `spanline`.spans_local;
CREATE TABLE IF NOT EXISTS `spanline`.trace_minutes_local ON CLUSTER 'main' (trace_id FixedString(16) CODEC(ZSTD(1)), minute UInt32 CODEC(T64, ZSTD(1)), day Date CODEC(ZSTD(1)))
ENGINE = ReplicatedReplacingMergeTree('/clickhouse/main/tables/{shard}/spanline/trace_minutes', '{replica}')
PARTITION BY day
ORDER BY (trace_id, minute)
TTL toDateTime(day + 1, 'UTC') + toIntervalSecond(86400)
SETTINGS ttl_only_drop_parts = 1, materialize_ttl_recalculate_only = 1, index_granularity = 1024;
CREATE TABLE IF NOT EXISTS `spanline`.trace_minutes ON CLUSTER 'main' (trace_id FixedString(16) CODEC(ZSTD(1)), minute UInt32 CODEC(T64, ZSTD(1)), day Date CODEC(ZSTD(1)))
ENGINE = Distributed('main', 'spanline', 'trace_minutes_local', cityHash64(trace_id));
CREATE MATERIALIZED VIEW IF NOT EXISTS `spanline`.trace_minutes_of_spans ON CLUSTER 'main'
    TO `spanline`.trace_minutes_local AS SELECT DISTINCT trace_id, minute, toDate(arrived) AS day FROM `spanline`.spans_local;
ALTER TABLE `spanline`.spans_local ON CLUSTER 'main' ADD PROJECTION IF NOT EXISTS of_inserts (SELECT arrived, count() GROUP BY arrived), ADD PROJECTION IF NOT EXISTS of_minutes (SELECT minute, count() GROUP BY minute), ADD PROJECTION IF NOT EXISTS of_services (SELECT service, failed, count(), max((minute, trace_id)) GROUP BY service, failed);
ALTER TABLE `spanline`.spans_local ON CLUSTER 'main' MODIFY SETTING lightweight_mutation_projection_mode = 'rebuild';
CREATE TABLE IF NOT EXISTS `spanline`.outlines_local ON CLUSTER 'main' (batch UInt128 CODEC(LZ4), trace UInt64 CODEC(LZ4), id UInt64 CODEC(LZ4), parent UInt64 CODEC(LZ4), minute UInt32 CODEC(LZ4), offset_us UInt32 CODEC(T64, LZ4), bucket UInt16 CODEC(T64, LZ4), service LowCardinality(String), operation LowCardinality(String), kind UInt8, failed UInt8, peer LowCardinality(String), peer_type UInt8, is_shared UInt8)
ENGINE = ReplicatedMergeTree('/clickhouse/main/tables/{shard}/spanline/outlines', '{replica}')
PARTITION BY intDiv(toUInt32(bitShiftRight(batch, 64)), 3600)
ORDER BY (batch, trace)
TTL toDateTime(toUInt32(bitShiftRight(batch, 64))) + toIntervalHour(6)
SETTINGS ttl_only_drop_parts = 1;
CREATE TABLE IF NOT EXISTS `spanline`.outlines ON CLUSTER 'main' (batch UInt128 CODEC(LZ4), trace UInt64 CODEC(LZ4), id UInt64 CODEC(LZ4), parent UInt64 CODEC(LZ4), minute UInt32 CODEC(LZ4), offset_us UInt32 CODEC(T64, LZ4), bucket UInt16 CODEC(T64, LZ4), service LowCardinality(String), operation LowCardinality(String), kind UInt8, failed UInt8, peer LowCardinality(String), peer_type UInt8, is_shared UInt8)
ENGINE = Distributed('main', 'spanline', 'outlines_local', trace);
CREATE MATERIALIZED VIEW IF NOT EXISTS `spanline`.outlines_of_spans ON CLUSTER 'main'
    TO `spanline`.outlines_local AS 
    SELECT bitShiftLeft(toUInt128(toUInt32(now())), 64) + cityHash64(randConstant(), now64(9)) AS batch,
      cityHash64(trace_id) AS trace,
      reinterpretAsUInt64(span_id) AS id,
      reinterpretAsUInt64(parent_id) AS parent,
      minute,
      toUInt32(start_us % 60000000) AS offset_us,
      toUInt16(if((duration_us * 1e3 + duration_nanos) < 1, 0, 1 + round(log2((duration_us * 1e3 + duration_nanos)) * 20))) AS bucket,
      service, operation, kind, failed, peer, peer_type, is_shared
    FROM `spanline`.spans_local WHERE NOT is_addendum;
CREATE MATERIALIZED VIEW IF NOT EXISTS `spanline`.outlines_of_counted ON CLUSTER 'main'
    TO `spanline`.outlines_local AS 
    SELECT bitShiftLeft(toUInt128(toUInt32(now())), 64) + cityHash64(randConstant(), now64(9)) AS batch,
      cityHash64(trace_id) AS trace,
      reinterpretAsUInt64(span_id) AS id,
      reinterpretAsUInt64(parent_id) AS parent,
      minute,
      toUInt32(start_us % 60000000) AS offset_us,
      toUInt16(if((duration_us * 1e3 + duration_nanos) < 1, 0, 1 + round(log2((duration_us * 1e3 + duration_nanos)) * 20))) AS bucket,
      service, operation, kind, failed, peer, peer_type, is_shared
    FROM `spanline`.counted_local WHERE NOT is_addendum;
CREATE TABLE IF NOT EXISTS `spanline`.rollups ON CLUSTER 'main' (part UInt8, size UInt16, minute UInt32, service LowCardinality(String), name LowCardinality(String), other_name LowCardinality(String), variant UInt8, calls SimpleAggregateFunction(sum, Int64) CODEC(ZSTD(1)), errors SimpleAggregateFunction(sum, Int64) CODEC(ZSTD(1)), durations SimpleAggregateFunction(sumMap, Tuple(Array(UInt16), Array(Int64))) CODEC(ZSTD(1)), changed SimpleAggregateFunction(max, DateTime('UTC')) CODEC(ZSTD(1)), cursor SimpleAggregateFunction(max, Tuple(UInt64, String, UInt32, UInt128, Array(UInt128))))
ENGINE = ReplicatedAggregatingMergeTree('/clickhouse/main/tables/all/spanline/rollups', '{shard}-{replica}')
ORDER BY (part, size, minute, service, name, other_name, variant)
TTL changed + toIntervalSecond(86400)
SETTINGS ttl_only_drop_parts = 0, materialize_ttl_recalculate_only = 1, index_granularity = 1024;
CREATE TABLE IF NOT EXISTS `spanline`.root_tallies_local ON CLUSTER 'main' (arrived DateTime64(3, 'UTC') DEFAULT now64(3), collector LowCardinality(String), seconds Float64, services Array(LowCardinality(String)), operations Array(LowCardinality(String)), requests Array(Float64), variances Array(Float64), least_probabilities Array(Float64))
ENGINE = ReplicatedMergeTree('/clickhouse/main/tables/{shard}/spanline/root_tallies', '{replica}')
PARTITION BY toStartOfHour(arrived)
ORDER BY (arrived)
TTL toDateTime(arrived) + toIntervalHour(2)
SETTINGS ttl_only_drop_parts = 1;
CREATE TABLE IF NOT EXISTS `spanline`.root_tallies ON CLUSTER 'main' (arrived DateTime64(3, 'UTC') DEFAULT now64(3), collector LowCardinality(String), seconds Float64, services Array(LowCardinality(String)), operations Array(LowCardinality(String)), requests Array(Float64), variances Array(Float64), least_probabilities Array(Float64))
ENGINE = Distributed('main', 'spanline', 'root_tallies_local', rand());
