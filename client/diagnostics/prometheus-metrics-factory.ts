import type { Counter, Gauge, MetricsFactory } from './metrics';

interface Definition {
  name: string;
  help: string;
  labelNames: string[];
}

type Metric<Series> = Series & { labels(...values: string[]): Series };

/** The part of the `prom-client` package that is used. */
export interface PromClient {
  readonly Counter: new (definition: Definition) => Metric<{ inc(delta: number): void }>;
  readonly Gauge: new (definition: Definition) => Metric<{ set(value: number): void }>;
  readonly register?: { getSingleMetric(name: string): unknown };
}

/** Keeps the tracer's metrics in the default registry of the application's `prom-client`. */
export class PrometheusMetricsFactory implements MetricsFactory {
  readonly #client: PromClient;
  readonly #prefix: string;
  readonly #byName = new Map<string, unknown>();

  constructor(promClient: PromClient, namespace?: string | null) {
    if (!promClient?.Counter || !promClient.Gauge)
      throw new TypeError('prom-client must be provided');
    this.#client = promClient;
    // A service's name is the usual namespace, and Prometheus allows no hyphen or dot.
    this.#prefix = namespace ? `${namespace.replace(/[^\w:]/g, '_').replace(/^\d/, '_$&')}_` : '';
  }

  createCounter(name: string, labels?: Record<string, string>): Counter {
    const series = this.#series(this.#client.Counter, name, labels);
    return { increment: (delta) => series.inc(delta) };
  }

  createGauge(name: string, labels?: Record<string, string>): Gauge {
    const series = this.#series(this.#client.Gauge, name, labels);
    return { update: (value) => series.set(value) };
  }

  #series<Series>(
    Kind: new (definition: Definition) => Metric<Series>,
    help: string,
    labels: Record<string, string> = {},
  ): Series {
    const name = this.#prefix + help;
    // A second tracer's factory shares the metrics of the first, which cannot be registered twice.
    const known = this.#byName.get(name) ?? this.#client.register?.getSingleMetric(name);
    const metric =
      (known as Metric<Series> | undefined) ??
      new Kind({ name, help, labelNames: Object.keys(labels) });
    this.#byName.set(name, metric);
    const values = Object.values(labels);
    return values.length > 0 ? metric.labels(...values) : metric;
  }
}
