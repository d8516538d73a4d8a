import Router from '@koa/router';
import Koa from 'koa';
import { koaTracing } from 'spanline/middleware';
// Importing this traces fetch, and names the service after OTEL_SERVICE_NAME.
import { tracer } from 'spanline/register';
import { announce } from '../services.mjs';

const router = new Router().get('/customers/:customer/buy/:item', async (context) => {
  // Baggage reaches every service further down.
  tracer.activeSpan.setBaggageItem('customer', context.params.customer);
  const item = encodeURIComponent(context.params.item);
  const order = await fetch(`http://${process.env.ORDERS}/orders/${item}`, { method: 'POST' });
  context.body = await order.json();
});

const server = new Koa()
  .use(koaTracing(tracer, { traceIdHeader: 'x-trace-id' }))
  .use(router.routes())
  .listen(0, '127.0.0.1', () => announce(server.address().port, () => server.close()));
