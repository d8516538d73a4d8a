// An ordinary app. A request makes 3 queries, 2 cache calls and 1 HTTP call, and logs a line.
// It says when it is ready; then, from "start" to "stop", its CPU in microseconds.

module.exports = ({ express, pg, Redis, undici, pino, Queue, OpenAI }) => {
  const { postgresPort, redisPort, stockUrl } = JSON.parse(process.argv[2]);
  const pool = new pg.Pool({ host: '127.0.0.1', port: postgresPort, user: 'postgres', max: 16 });
  const cache = new Redis({ host: '127.0.0.1', port: redisPort, lazyConnect: true });
  const log = pino(pino.destination('/dev/null'));
  // Loaded, as in most apps, though this route does not use them.
  if (!Queue || !OpenAI) throw new Error('A library did not load.');

  const app = express().get('/api/orders/:id', async (request, response) => {
    const id = Number(request.params.id) % 100;
    const cached = await cache.get(`orders:${id}`);
    const sql = "SELECT oid, relname FROM pg_class WHERE oid = $1 AND relkind <> 'i'";
    const { rows } = await pool.query(sql, [1259]);
    await pool.query('SELECT nspname FROM pg_namespace WHERE oid = $1', [11]);
    await pool.query('SELECT amname FROM pg_am WHERE oid > $1 ORDER BY oid LIMIT 3', [id]);
    const stock = await (await undici.request(`${stockUrl}/stock/${id}`)).body.text();
    await cache.set(`orders:${id}`, stock);
    log.info({ id }, 'served an order');
    response.json({ cached, rows });
  });

  const server = app.listen(0, '127.0.0.1', () => {
    const readyMs = performance.now();
    process.send({ port: server.address().port, readyMs, rssBytes: process.memoryUsage.rss() });
  });
  let before;
  process.on('message', (word) => {
    if (word === 'start') before = process.cpuUsage();
    const { user, system } = process.cpuUsage(before);
    process.send(user + system);
  });
};
