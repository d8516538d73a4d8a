exports.open = async ({ imported, otel }, { port, closedPort }, mark) => {
  const postgres = imported.default ?? imported;
  const options = { host: '127.0.0.1', port, user: 'postgres', onnotice: () => {} };
  const sql = postgres({ ...options, max: 1 });
  const pool = postgres({ ...options, max: 1 });
  const unreachable = postgres({ ...options, port: closedPort, connect_timeout: 0.05, backoff: 0 });
  const table = `CREATE TEMP TABLE users AS SELECT generate_series(1, 3) AS id, 's3cret' AS name`;
  await Promise.all([sql.unsafe(table), pool.unsafe(table)]);
  const listeners = [];
  await sql.listen('news', () => {
    if (otel.trace.getActiveSpan()) console.error('A span is active in a notification.');
    listeners.shift()();
  });
  const all = (from) => from`SELECT id FROM users`;

  const calls = {
    query: () =>
      sql`SELECT id FROM ${sql('users')} WHERE name = ${'s3cret'} ${sql`AND id IN ${sql([1, 2])}`}`,
    unsafe: () => sql.unsafe("SELECT id FROM users WHERE name = 's3cret'").values(),
    update: async () => (await sql`UPDATE users SET name = ${'s3cret'}`).count,
    'never awaited': () => all(sql).executed,
    forEach: (id) => sql`SELECT id FROM users LIMIT 2`.forEach(() => void mark('row', id)),
    cursor: (id) => all(sql).cursor(2, () => mark('rows', id)),
    'a cursor in a loop': async () => {
      const sizes = [];
      for await (const rows of all(sql).cursor(2)) sizes.push(rows.length);
      return sizes;
    },
    'a mistake': () => sql`SELECT * FROM missing`,
    'an undefined value': () => sql`SELECT id FROM users WHERE id = ${undefined}`,
    notification: async () => {
      await Promise.all([
        new Promise((heard) => listeners.push(heard)),
        sql.notify('news', 's3cret'),
      ]);
    },
    'an idle pool': () =>
      pool.begin((each) => [all(each), each`SELECT ${'s3cret'}::text`, all(each)]),
    'a full pool': () => Promise.all([pool.begin(all), pool.begin(all)]),
    'a query behind a transaction': async () => {
      let behind;
      await pool.begin(() => {
        behind = all(pool).execute();
      });
      return behind;
    },
    'no server': () => all(unreachable).catch(() => 'failed'),
  };
  if (sql.batch) calls.batch = () => sql.batch([all(sql), all(sql)]);
  return {
    calls,
    close: () => Promise.all([sql.end(), pool.end(), unreachable.end({ timeout: 0 })]),
  };
};
