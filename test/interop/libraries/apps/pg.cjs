const { once } = require('node:events');
const { connect } = require('node:net');
const { heard, markedCallback } = require('./database-calls.cjs');

exports.open = async ({ pg: imported, cursor, otel }, { port, closedPort }, mark) => {
  const pg = cursor ? (imported.default ?? imported) : require('pg');
  const socket = ({ port, host }) =>
    otel.context.with(otel.ROOT_CONTEXT, () => connect(port, host));
  // Version 7 takes a new socket of today's Node for a connected one, and never connects it.
  class Client extends pg.Client {
    constructor(options) {
      super(cursor ? options : { ...options, stream: socket(options) });
    }
  }
  const options = { host: '127.0.0.1', port, user: 'postgres', database: 'postgres', Client };
  const client = new Client(options);
  await client.connect();
  const pool = new pg.Pool({ ...options, max: 1 });
  const exhausted = new pg.Pool({ ...options, max: 1 });
  const held = await exhausted.connect();
  exhausted.options.connectionTimeoutMillis = 5;
  const unreachable = new pg.Pool({ ...options, port: closedPort });
  const table = `CREATE TEMP TABLE users AS SELECT generate_series(1, 3) AS id, 's3cret' AS name`;
  await Promise.all([client.query(table), pool.query(table)]);
  await client.query('LISTEN news');
  const rowsOf = ({ rows }) => rows;
  const calledBack = (id, call) => markedCallback(mark, id, call).then(rowsOf);
  const sql = 'SELECT id FROM users';

  const calls = {
    query: () => client.query(`${sql} WHERE name = 's3cret' AND id > $1`, [1]).then(rowsOf),
    update: async () => (await client.query('UPDATE users SET name = $1', ['s3cret'])).rowCount,
    named: () => client.query({ name: 'all', text: sql, rowMode: 'array' }).then(rowsOf),
    callback: (id) => calledBack(id, (done) => client.query(sql, [], done)),
    'a callback as an option': (id) =>
      calledBack(id, (callback) => client.query({ text: sql, callback })),
    'row events': async (id) => {
      const query = client.query(new pg.Query(`${sql} LIMIT 2`));
      await once(
        query.on('row', () => mark('row', id)),
        'end',
      );
    },
    'a failed submittable': () => once(client.query(new pg.Query('SELECT 1 / 0')), 'end'),
    'a mistake': () => client.query("SELECT * FROM missing WHERE name = 's3cret'"),
    'no query': () => client.query(null),
    notification: () =>
      Promise.all([
        heard(otel, client, 'notification'),
        client.query("NOTIFY news, 's3cret'").then(rowsOf),
      ]),
    'an idle pool': () => pool.query(sql).then(rowsOf),
    'a full pool': (id) =>
      Promise.all([pool.query(sql).then(rowsOf), calledBack(id, (done) => pool.query(sql, done))]),
    'a timeout in the pool': () => exhausted.connect(),
    'no server': () => unreachable.query(sql),
  };
  if (cursor) {
    calls.cursor = async (id) => {
      const rows = client.query(new (cursor.default ?? cursor)(sql));
      const first = await calledBack(id, (done) =>
        rows.read(2, (error, each) => done(error, { rows: each })),
      );
      await rows.close();
      return first;
    };
  }
  return {
    calls,
    async close() {
      held.release();
      await Promise.all([client, pool, exhausted, unreachable].map((each) => each.end()));
    },
  };
};
