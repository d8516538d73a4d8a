import type { AddressInfo } from 'node:net';
import { initTracer } from '../../client/index';
import { catalog, orders, payments, storefront } from './services';
import { TracedService } from './traced-service';

const SERVICES = { catalog, payments, orders, storefront };

export interface ShopSettings {
  readonly service: keyof typeof SERVICES;
  readonly agentHost: string;
  readonly agentPort: number;
  /** Where the other services are, by name. */
  readonly urls: Readonly<Record<string, string>>;
}

const { service, agentHost, agentPort, urls }: ShopSettings = JSON.parse(process.argv[2]);
const tracer = initTracer({
  serviceName: service,
  sampler: { type: 'const', param: 1 },
  reporter: { agentHost, agentPort, flushIntervalMs: 100 },
});
const traced = new TracedService(tracer, urls);
SERVICES[service](traced);
const server = traced.app.listen(0, '127.0.0.1', () => {
  process.send?.((server.address() as AddressInfo).port);
});

// A terminal signals the whole group. The parent stops the services in order, by disconnecting,
// which also happens when it dies.
process.on('SIGINT', () => {});
process.on('SIGTERM', () => {});
process.on('disconnect', () => tracer.close(() => process.exit()));
