import 'spanline/register';
import Router from '@koa/router';
import Koa from 'koa';
import { announce } from '../services.mjs';

const router = new Router().post('/orders/:item', async (context) => {
  const item = encodeURIComponent(context.params.item);
  const stock = await fetch(`http://${process.env.STOCK}/stock/${item}`);
  context.body = { order: 1, ...(await stock.json()) };
});

const server = new Koa()
  .use(router.routes())
  .listen(0, '127.0.0.1', () => announce(server.address().port, () => server.close()));
