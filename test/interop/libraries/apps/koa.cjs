const { webCalls, outOfStock, forbidden, turn } = require('./web-calls.cjs');

exports.open = ({ koa, router }, _config, mark) => {
  const [Koa, Router] = [koa.default ?? koa, router.default ?? router];
  const answer = async (context) => {
    await turn();
    mark('handled', context.params.id);
    context.body = '';
  };
  const routes = new Router()
    .get('/items/:id', answer)
    .use('/shop', new Router().get('/orders/:id', answer).routes())
    .get('/forbids/:id', () => Promise.reject(forbidden()))
    .get('/rejects/:id', () => Promise.reject(outOfStock()))
    .get('/throws/:id', () => {
      throw outOfStock();
    });
  const app = new Koa();
  app.silent = true;
  // As most apps do, so that Koa itself never sees these errors.
  app.use((context, next) =>
    next().catch((error) => {
      if (context.path.startsWith('/throws')) throw error;
      context.status = error.status ?? 500;
    }),
  );
  return webCalls(app.use(routes.routes()).listen(0, '127.0.0.1'));
};
