const { webCalls, outOfStock, forbidden, turn } = require('./web-calls.cjs');

exports.open = ({ express: imported }, _config, mark) => {
  const express = imported.default ?? imported;
  const app = express().set('env', 'test');
  const answer = async (request, response) => {
    await turn();
    mark('handled', request.params.id);
    response.end();
  };
  app.get('/items/:id', answer);
  app.use('/shop', express.Router().get('/orders/:id', answer));
  app.get('/forbids/:id', (_request, _response, next) => next(forbidden()));
  app.get('/rejects/:id', (_request, _response, next) => turn().then(() => next(outOfStock())));
  app.use((error, _request, response, _next) => response.status(error.status ?? 500).end());
  // After the error handler, so that only Express's own sees it.
  app.get('/throws/:id', () => {
    throw outOfStock();
  });
  return webCalls(app.listen(0, '127.0.0.1'));
};
