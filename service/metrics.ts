import { Counter, Gauge, Registry } from 'prom-client';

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
