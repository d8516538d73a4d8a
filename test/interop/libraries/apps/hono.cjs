const { webCalls, outOfStock, forbidden, turn } = require('./web-calls.cjs');

exports.open = ({ hono: { Hono }, nodeServer: { serve } }, _config, mark) => {
  const other = new Hono().get('/other', (context) => context.text(''));
  const answer = async (context) => {
    await turn();
    mark('handled', context.req.param('id'));
    return other.request('/other');
  };
  const app = new Hono()
    .use('/items/*', (_context, next) => next())
    .get('/items/:id', answer)
    .route('/shop', new Hono().get('/orders/:id', answer))
    .get('/forbids/:id', () => Promise.reject(forbidden()))
    .use('/rejects/*', (_context, next) => next())
    .get('/rejects/:id', () => Promise.reject(outOfStock()))
    .get('/throws/:id', () => {
      throw outOfStock();
    })
    .use('/nowhere/*', (_context, next) => next())
    .onError((error, context) => context.text('', error.status ?? 500));
  return webCalls(serve({ fetch: app.fetch, port: 0, hostname: '127.0.0.1' }));
};
