const { once } = require('node:events');
const { markedCallback } = require('./database-calls.cjs');

exports.open = async ({ mysql2, promises }, { port, closedPort }, mark) => {
  const mysql = mysql2.default ?? mysql2;
  const options = { host: '127.0.0.1', port, user: 'root', database: 'shop' };
  const plain = mysql.createConnection(options);
  const connection = await (promises.default ?? promises).createConnection(options);
  const pool = mysql.createPool({ ...options, connectionLimit: 1 });
  const unreachable = mysql.createPool({ ...options, port: closedPort });
  const sql = 'SELECT id FROM users';
  await connection.query(`CREATE OR REPLACE TABLE users (id int, name text)
                          SELECT seq AS id, "s3cret" AS name FROM seq_1_to_3`);
  const prepared = await connection.prepare(`${sql} WHERE id = ?`);
  await pool.promise().query(sql);
  const rowsOf = ([rows]) => rows;

  return {
    calls: {
      query: () =>
        connection
          .query(`${sql} WHERE name IN (?) AND name <> "no s3cret" # s3cret`, [['s3cret', 'b']])
          .then(rowsOf),
      execute: () => connection.execute({ sql: `${sql} WHERE id > ?` }, [1]).then(rowsOf),
      prepared: () => prepared.execute([1]).then(rowsOf),
      update: async () =>
        (await connection.query('UPDATE users SET name = ?', ['s3cret']))[0].affectedRows,
      callback: (id) => markedCallback(mark, id, (done) => plain.query(sql, done)),
      ping: (id) => markedCallback(mark, id, (done) => plain.ping(done)),
      'row events': (id) =>
        once(
          plain.query(`${sql} LIMIT 2`).on('result', () => mark('row', id)),
          'end',
        ),
      stream: async (id) => {
        const rows = pool.query(`${sql} LIMIT 1`).stream();
        await once(
          rows.on('data', () => mark('row', id)),
          'end',
        );
      },
      'an error event': () => once(plain.query('SELECT * FROM missing'), 'end'),
      'a mistake': () => connection.execute('SELECT * FROM missing WHERE a = ?', ['s3cret']),
      'an idle pool': () => pool.promise().execute(sql).then(rowsOf),
      'a full pool': (id) =>
        Promise.all([
          pool.promise().query(sql).then(rowsOf),
          markedCallback(mark, id, (done) => pool.query(sql, done)),
        ]),
      'no server': () => unreachable.promise().query(sql),
    },
    close: () =>
      Promise.all([
        connection.end(),
        ...[plain, pool, unreachable].map((each) => each.promise().end()),
      ]),
  };
};
