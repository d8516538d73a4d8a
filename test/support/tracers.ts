import { onTestFinished } from 'vitest';
import type { MetricsFactory } from '../../client/diagnostics/metrics';
import { initTracer, type Span, type TracingConfig, type TracingOptions } from '../../client/index';

/** A tracer that samples everything, with what it logs and counts laid open. */
export function watchedTracer(config: TracingConfig = {}, options: TracingOptions = {}) {
  const errors: string[] = [];
  const logger = { info() {}, error: (message: string) => errors.push(message) };
  const { counts, metrics } = countingMetrics();
  const tracer = initTracer(
    { serviceName: 'test', sampler: { type: 'const', param: 1 }, ...config },
    { logger, metrics, ...options },
  );
  onTestFinished(() => tracer.close());
  return { tracer, errors, counts };
}

/** The same, keeping its finished spans in a list. */
export function recordingTracer(config: TracingConfig = {}, options: TracingOptions = {}) {
  const spans: Span[] = [];
  const reporter = { report: (span: Span) => void spans.push(span) };
  return { ...watchedTracer(config, { reporter, ...options }), spans };
}

/** Counts by name and labels: `counts['reporter_spans ok']`. */
export function countingMetrics() {
  const counts: Record<string, number> = {};
  const keyOf = (name: string, labels = {}) =>
    [name.replace('jaeger:', ''), ...Object.values(labels)].join(' ');
  const metrics: MetricsFactory = {
    createCounter: (name, labels) => ({
      increment(delta) {
        if (delta > 0) counts[keyOf(name, labels)] = (counts[keyOf(name, labels)] ?? 0) + delta;
      },
    }),
    createGauge: (name) => ({
      update(value) {
        counts[keyOf(name)] = value;
      },
    }),
  };
  return { counts, metrics };
}

/** A span's flat tags or a log's flat fields as an object. */
export function pairsOf(flat: readonly unknown[]): Record<string, unknown> {
  return Object.fromEntries(flat.flatMap((key, at) => (at % 2 ? [] : [[key, flat[at + 1]]])));
}
