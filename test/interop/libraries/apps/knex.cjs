exports.open = async ({ imported }, { port }) => {
  const connect = () =>
    (imported.default ?? imported)({
      client: 'mysql2',
      connection: { host: '127.0.0.1', port, user: 'root', database: 'shop' },
      pool: { min: 0, max: 1 },
      log: { warn() {} },
    });
  const [knex, exhausted] = [connect(), connect()];
  await knex.raw(
    "CREATE OR REPLACE TABLE users SELECT seq AS id, 's3cret' AS name FROM seq_1_to_3",
  );
  const held = await exhausted.transaction();
  exhausted.client.pool.acquireTimeoutMillis = 5;
  const all = (from) => from('users').select('id');

  return {
    calls: {
      select: () => all(knex).where({ name: 's3cret' }).whereIn('id', [1, 2]),
      transaction: () => knex.transaction((each) => each('users').update({ name: 's3cret' })),
      'a mistake': () => knex('missing'),
      'a new pool': async () => {
        const fresh = connect();
        return all(fresh).finally(() => fresh.destroy());
      },
      'a full pool': () => Promise.all([all(knex), all(knex)]),
      'a timeout in the pool': () => all(exhausted),
    },
    async close() {
      await held.commit();
      await Promise.all([knex.destroy(), exhausted.destroy()]);
    },
  };
};
