import { promisify } from 'node:util';
import grpc from '@grpc/grpc-js';
import express from 'express';
import { expressErrorTracing, expressTracing, grpcClientTracing } from 'spanline/middleware';
import { announce } from '../services.mjs';
import { PRICING } from './pricing-service.mjs';
import { tracerFor } from './tracer.mjs';

const tracer = tracerFor('gateway');

const Pricing = grpc.makeGenericClientConstructor(PRICING, 'Pricing');
const pricing = new Pricing(process.env.PRICING, grpc.credentials.createInsecure(), {
  interceptors: [grpcClientTracing(tracer, grpc)],
});
const quote = promisify(pricing.quote).bind(pricing);

const app = express();
app.use(expressTracing(tracer, { traceIdHeader: 'x-trace-id' }));
app.get('/prices/:item', async (request, response) => {
  const { item } = request.params;
  const [now, history] = await Promise.all([quote({ item }), pricing.history({ item }).toArray()]);
  response.json({ item, cents: now.cents, history: history.map(({ cents }) => cents) });
});
app.use(expressErrorTracing());

const server = app.listen(0, '127.0.0.1', () => {
  announce(server.address().port, () => server.close(() => pricing.close()));
});
