const { once } = require('node:events');
const { text } = require('node:stream/consumers');
const { promisify } = require('node:util');
const { outOfStock, turn } = require('./web-calls.cjs');

exports.open = async ({ http2 }, _config, mark) => {
  const streams = http2.createServer().on('stream', (stream, headers) => {
    const [, path, id] = headers[':path'].split(/[/?]/);
    stream.on('error', () => {});
    if (path === 'fails') return stream.destroy(outOfStock());
    stream.resume().on('end', async () => {
      await turn();
      mark('handled', id);
      stream.respond({ ':status': path === 'broken' ? 503 : 200 });
      stream.end(headers['x-mine']);
    });
  });
  const requests = http2.createServer(async (request, response) => {
    await turn();
    mark('handled', request.url.split('/')[2]);
    response.end('ok');
  });
  const sessions = [];
  for (const server of [streams, requests]) {
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const connect = server === streams ? http2.connect : promisify(http2.connect);
    sessions.push(await connect(`http://127.0.0.1:${server.address().port}`));
  }
  function call(session, id, headers) {
    const stream = session.request(headers).on('response', () => mark('answered', id));
    return text(stream.end());
  }
  const post = { ':method': 'POST', 'x-mine': 'a' };
  return {
    calls: {
      stream: (id) => call(sessions[0], id, { ...post, ':path': `/items/${id}?token=s3cret` }),
      request: (id) => call(sessions[1], id, { ':path': `/items/${id}` }),
      'a 503': (id) => call(sessions[0], id, { ':path': `/broken/${id}` }),
      reset: (id) => call(sessions[0], id, { ':path': `/fails/${id}` }),
      'a header that is not allowed': (id) => call(sessions[0], id, { connection: 'close' }),
    },
    close() {
      for (const each of [...sessions, streams, requests]) each.close();
    },
  };
};
