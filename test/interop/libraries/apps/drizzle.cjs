exports.open = async ({ orm, core, overPg, overPostgres, postgres }, { port }) => {
  const connection = { host: '127.0.0.1', port, user: 'postgres', database: 'postgres', max: 1 };
  const users = core.pgTable('users', { id: core.integer(), name: core.text() });
  const databases = {
    postgres: overPostgres.drizzle((postgres.default ?? postgres)(connection)),
    ...(overPg && { pg: overPg.drizzle({ connection }) }),
  };
  const calls = {};
  for (const [driver, db] of Object.entries(databases)) {
    await db.execute(
      `CREATE TEMP TABLE users AS SELECT generate_series(1, 3) AS id, 's3cret' AS name`,
    );
    calls[`select with ${driver}`] = () =>
      db
        .select({ id: users.id })
        .from(users)
        .where(orm.inArray(users.name, ['s3cret', 'b']));
    calls[`a transaction with ${driver}`] = () =>
      db.transaction(async (each) => void (await each.update(users).set({ name: 's3cret' })));
  }
  return {
    calls,
    close: () => Promise.all(Object.values(databases).map((db) => db.$client.end())),
  };
};
