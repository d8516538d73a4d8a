const { webCalls, outOfStock, turn } = require('./web-calls.cjs');

/** Applies by hand the decorators that TypeScript would. */
exports.open = async ({ core, common, platform }, _config, mark) => {
  function controller(prefix, routes) {
    class Routes {}
    for (const [path, value] of Object.entries(routes)) {
      Routes.prototype[path] = value;
      common.Param('id')(Routes.prototype, path, 0);
      common.Get(path)(Routes.prototype, path, { value });
    }
    common.Controller(prefix)(Routes);
    return Routes;
  }
  const answer = () => async (id) => {
    await turn();
    mark('handled', id);
  };
  const controllers = [
    controller('', {
      'items/:id': answer(),
      'forbids/:id': () => Promise.reject(new common.ForbiddenException('not yours')),
      'rejects/:id': () => Promise.reject(outOfStock()),
      'throws/:id': () => {
        throw outOfStock();
      },
    }),
    controller('shop', { 'orders/:id': answer() }),
  ];
  class Shop {}
  common.Module({ controllers })(Shop);
  const app = await core.NestFactory.create(Shop, new platform.ExpressAdapter(), { logger: false });
  return webCalls(await app.listen(0, '127.0.0.1'));
};
