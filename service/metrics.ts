import { Counter, Gauge, Registry } from 'prom-client';

/** Creates metrics whose names begin with `spanline_` and a prefix. */
export class MetricFactory {
  constructor(
    private readonly registry: Registry,
    private readonly prefix: string,
  ) {}

  /** `_total` is added to its name. */
  counter<Label extends string>(name: string, help: string, ...labels: Label[]): Counter<Label> {
    return new Counter({ ...this.#options(`${name}_total`, help), labelNames: labels });
  }

  /** @param read gives the value at each scrape, for a gauge that is not `set` */
  gauge(name: string, help: string, read?: () => number): Gauge {
    const gauge: Gauge = new Gauge({
      ...this.#options(name, help),
      collect: read && (() => gauge.set(read())),
    });
    return gauge;
  }

  #options(name: string, help: string): { name: string; help: string; registers: Registry[] } {
    return { name: `spanline_${this.prefix}_${name}`, help, registers: [this.registry] };
  }
}

/** prom-client's default metrics are left out: they wake an idle process a hundred times a second. */
export function createMetrics(): Registry {
  const registry = new Registry();
  new Counter({
    name: 'process_cpu_seconds_total',
    help: 'User and system CPU time of all threads.',
    registers: [registry],
    collect() {
      const { user, system } = process.cpuUsage();
      this.reset();
      this.inc((user + system) / 1e6);
    },
  });
  new Gauge({
    name: 'process_resident_memory_bytes',
    help: 'Resident memory.',
    registers: [registry],
    collect() {
      this.set(process.memoryUsage.rss());
    },
  });
  new Gauge({
    name: 'process_start_time_seconds',
    help: 'When the process started, in seconds since 1970.',
    registers: [registry],
  }).set(Math.floor(performance.timeOrigin / 1000));
  return registry;
}
