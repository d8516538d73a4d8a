const { once } = require('node:events');

class StockError extends Error {
  name = 'StockError';
}

/** The calls that every web framework's app answers. */
async function webCalls(server) {
  if (!server.listening) await once(server, 'listening');
  const get = async (path) => {
    const response = await fetch(`http://127.0.0.1:${server.address().port}${path}`);
    await response.text();
    return response.status;
  };
  return {
    calls: {
      route: (id) => get(`/items/${id}?token=s3cret`),
      'a mounted route': (id) => get(`/shop/orders/${id}`),
      'a throw': (id) => get(`/throws/${id}`),
      'a rejection': (id) => get(`/rejects/${id}`),
      'an error that is answered with 403': (id) => get(`/forbids/${id}`),
      'no route': (id) => get(`/nowhere/${id}`),
    },
    close: () => void server.close().closeAllConnections(),
  };
}

const outOfStock = () => new StockError('out of teapots');
const forbidden = () => Object.assign(new Error('not yours'), { status: 403, statusCode: 403 });
const turn = () => new Promise((resolve) => setTimeout(resolve, 1));

module.exports = { webCalls, outOfStock, forbidden, turn };
