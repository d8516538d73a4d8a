import type { Declaration } from '../schema/declarations';

export const SAMPLING_SCHEMA: readonly Declaration[] = [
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
