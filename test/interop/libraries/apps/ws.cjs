const { once } = require('node:events');
const { createServer } = require('node:http');

exports.open = async ({ ws }, _config, mark) => {
  const WebSocket = ws.default ?? ws;
  const sockets = new (ws.WebSocketServer ?? WebSocket.Server)({ noServer: true });
  const server = createServer().on('upgrade', (request, socket, head) => {
    const [, path, id] = request.url.split(/[/?]/);
    if (path === 'refused') return socket.end('HTTP/1.1 401 Unauthorized\r\n\r\n');
    if (path === 'dropped') return socket.destroy();
    setImmediate(() =>
      sockets.handleUpgrade(request, socket, head, (peer) => {
        mark('connected', id);
        peer.on('message', (message) => peer.send(message));
      }),
    );
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  async function chat(path) {
    const socket = new WebSocket(`ws://127.0.0.1:${server.address().port}${path}`);
    await once(socket, 'open');
    // Long enough to tell a span of the handshake from one of the connection.
    await new Promise((resolve) => setTimeout(resolve, 300));
    socket.send('hello');
    const [answer] = await once(socket, 'message');
    socket.close();
    return String(answer);
  }
  return {
    calls: {
      accepted: (id) => chat(`/chat/${id}?token=s3cret`),
      refused: (id) => chat(`/refused/${id}`),
      dropped: (id) => chat(`/dropped/${id}`),
    },
    close: () => void server.close(),
  };
};
