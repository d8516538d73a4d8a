import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import type { Express } from 'express';
import { type Destination, openTelemetrySdk, spanlineTracer } from './set-ups';

type SetUp = (destination: Destination) => { use?(app: Express): void; close(): Promise<void> };

export const EXPRESS_SET_UPS = {
  'No tracing': () => ({ close: async () => {} }),
  'Spanline, middleware': (destination) => {
    const tracer = spanlineTracer(destination, true, 'udp');
    const { expressTracing } = require('spanline/middleware');
    return { use: (app) => app.use(expressTracing(tracer)), close: () => tracer.close() };
  },
  'Spanline, register': ({ udpPort }) => {
    Object.assign(process.env, {
      JAEGER_AGENT_HOST: '127.0.0.1',
      JAEGER_AGENT_PORT: String(udpPort),
    });
    const { tracer } = require('spanline/register');
    return { close: () => tracer.close() };
  },
  'OpenTelemetry SDK': (destination) => {
    const close = openTelemetrySdk(destination, true);
    const { HttpInstrumentation } = require('@opentelemetry/instrumentation-http');
    const { ExpressInstrumentation } = require('@opentelemetry/instrumentation-express');
    require('@opentelemetry/instrumentation').registerInstrumentations({
      instrumentations: [new HttpInstrumentation(), new ExpressInstrumentation()],
    });
    return { close };
  },
} satisfies Record<string, SetUp>;

export interface ExpressJob extends Destination {
  readonly name: keyof typeof EXPRESS_SET_UPS;
}

/** Serves one route. It says its port; then, from "start" to "stop", its CPU in microseconds. */
async function serve(job: ExpressJob): Promise<void> {
  const tracing = (EXPRESS_SET_UPS[job.name] as SetUp)(job);
  const app: Express = require('express')();
  tracing.use?.(app);
  app.get('/api/orders/:id', async (request, response) => {
    response.json({ id: request.params.id, items: await Promise.resolve([1, 2, 3]) });
  });
  const server = app.listen(0, '127.0.0.1');
  await once(server, 'listening');
  process.send?.((server.address() as AddressInfo).port);
  await once(process, 'message');
  const before = process.cpuUsage();
  process.send?.('started');
  await once(process, 'message');
  await tracing.close();
  const { user, system } = process.cpuUsage(before);
  process.send?.(user + system, () => process.exit());
}

if (require.main === module) void serve(JSON.parse(process.argv[2]));
