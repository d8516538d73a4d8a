import Router from '@koa/router';
import Koa from 'koa';
import { tracer } from 'spanline/register';
import { announce } from '../services.mjs';

const shelves = new Map([['teapot', 3]]);

const router = new Router().get('/stock/:item', (context) => {
  const { item } = context.params;
  context.body = tracer.trace('count shelf', { tags: { item } }, (span) => ({
    item,
    left: shelves.get(item) ?? 0,
    heldFor: span.getBaggageItem('customer'),
  }));
});

const server = new Koa()
  .use(router.routes())
  .listen(0, '127.0.0.1', () => announce(server.address().port, () => server.close()));
