const { webCalls, outOfStock, forbidden, turn } = require('./web-calls.cjs');

exports.open = async ({ fastify }, _config, mark) => {
  const app = (fastify.default ?? fastify)();
  const answer = async (request) => {
    await turn();
    mark('handled', request.params.id);
    return '';
  };
  app.get('/items/:id', answer);
  app.register(async (shop) => void shop.get('/orders/:id', answer), { prefix: '/shop' });
  app.get('/forbids/:id', () => Promise.reject(forbidden()));
  app.get('/rejects/:id', () => Promise.reject(outOfStock()));
  app.get('/throws/:id', () => {
    throw outOfStock();
  });
  await app.listen({ port: 0, host: '127.0.0.1' });
  return webCalls(app.server);
};
