const { once } = require('node:events');
const { createServer } = require('node:http');

exports.open = async ({ undici: imported }, _config, mark) => {
  const undici = imported.default ?? imported;
  const tried = new Set();
  const server = createServer((request, response) => {
    const [, path, id] = request.url.split(/[/?]/);
    mark('handled', id);
    if (path === 'reset') return request.socket.destroy();
    if (path === 'missing') response.statusCode = 404;
    if (path === 'flaky' && !tried.has(id)) response.statusCode = tried.add(id) && 503;
    setTimeout(() => response.end(request.headers['x-mine'] ?? path), 2);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const origin = `http://127.0.0.1:${server.address().port}`;
  const pool = new undici.Pool(origin, { connections: 1 });
  const agent = new undici.Agent();
  const retrying = new undici.RetryAgent(agent, { minTimeout: 1 });
  const closed = new undici.Client(origin);
  await closed.close();
  const read = async ({ statusCode, body }) => [statusCode, await body.text()];
  const get = (path, options) => undici.request(origin + path, { dispatcher: agent, ...options });

  return {
    calls: {
      request: (id) => get(`/ok/${id}?token=s3cret`, { headers: { 'x-mine': 'a' } }).then(read),
      'a list of headers': (id) => get(`/ok/${id}`, { headers: ['x-mine', 'b'] }).then(read),
      fetch: async (id) => (await undici.fetch(`${origin}/ok/${id}`, { dispatcher: agent })).text(),
      'the global fetch': async (id) => (await fetch(`${origin}/ok/${id}`)).text(),
      'a full pool': (id) => pool.request({ method: 'POST', path: `/ok/${id}` }).then(read),
      'a streamed body'(id) {
        async function* body() {
          yield 'a';
          mark('read', id);
        }
        return pool.request({ method: 'PUT', path: `/ok/${id}`, body: body() }).then(read);
      },
      retry: (id) => get(`/flaky/${id}`, { dispatcher: retrying }).then(read),
      'not found': (id) => get(`/missing/${id}`).then(read),
      reset: (id) => get(`/reset/${id}`).then(read),
      'a closed client': (id) => closed.request({ method: 'GET', path: `/ok/${id}` }),
    },
    async close() {
      await Promise.all([pool.close(), agent.close()]);
      server.close().closeAllConnections();
    },
  };
};
