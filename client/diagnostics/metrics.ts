export interface Counter {
  increment(delta: number): void;
}

export interface Gauge {
  update(value: number): void;
}

export interface Timer {
  record(value: number): void;
}

export interface MetricsFactory {
  createCounter(name: string, labels?: Record<string, string>): Counter;
  createGauge(name: string, labels?: Record<string, string>): Gauge;
  /** Never called. Factories that were written for jaeger-client have it. */
  createTimer?(name: string, labels?: Record<string, string>): Timer;
}

/** jaeger-client's metrics, under its names, so that dashboards and alerts go on working. */
const COUNTERS = {
  tracesStartedSampled: ['traces', { state: 'started', sampled: 'y' }],
  tracesStartedNotSampled: ['traces', { state: 'started', sampled: 'n' }],
  tracesJoinedSampled: ['traces', { state: 'joined', sampled: 'y' }],
  tracesJoinedNotSampled: ['traces', { state: 'joined', sampled: 'n' }],
  spansFinished: ['finished_spans'],
  spansStartedSampled: ['started_spans', { sampled: 'y' }],
  spansStartedNotSampled: ['started_spans', { sampled: 'n' }],
  decodingErrors: ['span_context_decoding_errors'],
  reporterSuccess: ['reporter_spans', { result: 'ok' }],
  reporterFailure: ['reporter_spans', { result: 'err' }],
  reporterDropped: ['reporter_spans', { result: 'dropped' }],
  samplerRetrieved: ['sampler_queries', { result: 'ok' }],
  samplerQueryFailure: ['sampler_queries', { result: 'err' }],
  samplerUpdated: ['sampler_updates', { result: 'ok' }],
  samplerUpdateFailure: ['sampler_updates', { result: 'err' }],
  baggageUpdateSuccess: ['baggage_updates', { result: 'ok' }],
  baggageUpdateFailure: ['baggage_updates', { result: 'err' }],
  baggageTruncate: ['baggage_truncations'],
  throttledDebugSpans: ['throttled_debug_spans'],
  throttlerUpdateSuccess: ['throttler_updates', { result: 'ok' }],
  throttlerUpdateFailure: ['throttler_updates', { result: 'err' }],
} satisfies Record<string, [name: string, labels?: Record<string, string>]>;

export type Metrics = Readonly<Record<keyof typeof COUNTERS, Counter>> & {
  readonly reporterQueueLength: Gauge;
};

const NOTHING = { increment(): void {}, update(): void {} };
const NO_FACTORY: MetricsFactory = { createCounter: () => NOTHING, createGauge: () => NOTHING };
const byFactory = new WeakMap<MetricsFactory, Metrics>();

/** All the parts that are given one factory share its metrics. */
export function metricsOf(source: MetricsFactory | undefined): Metrics {
  // jaeger-client's parts are given its `Metrics` object, whose names are the same as ours.
  if (source && 'spansFinished' in source) return source as unknown as Metrics;
  const factory = source ?? NO_FACTORY;
  const metrics = byFactory.get(factory) ?? create(factory);
  byFactory.set(factory, metrics);
  return metrics;
}

/** A counter that never throws. */
export function counterOf(
  factory: MetricsFactory | undefined,
  name: string,
  labels?: Record<string, string>,
): Counter {
  const counter = factory?.createCounter?.(`jaeger:${name}`, labels) ?? NOTHING;
  return counter === NOTHING
    ? NOTHING
    : { increment: neverThrowing((delta) => counter.increment(delta)) };
}

function create(factory: MetricsFactory): Metrics {
  const counters = Object.entries(COUNTERS).map(([property, [name, labels]]) => [
    property,
    counterOf(factory, name, labels),
  ]);
  const gauge = factory.createGauge('jaeger:reporter_queue_length');
  const update = neverThrowing((value) => gauge.update(value));
  return Object.fromEntries([...counters, ['reporterQueueLength', { update }]]);
}

function neverThrowing(record: (value: number) => void): (value: number) => void {
  return (value) => {
    try {
      record(value);
    } catch {}
  };
}
