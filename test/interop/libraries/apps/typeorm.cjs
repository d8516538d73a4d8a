exports.open = async ({ typeorm }, { port }) => {
  const { DataSource, EntitySchema, In } = typeorm.default ?? typeorm;
  const User = new EntitySchema({
    name: 'User',
    tableName: 'users',
    columns: { id: { type: 'int', primary: true }, name: { type: 'text' } },
  });
  const source = await new DataSource({
    ...{ type: 'mariadb', poolSize: 1 },
    ...{ host: '127.0.0.1', port, username: 'root', database: 'shop', entities: [User] },
  }).initialize();
  await source.query(
    "CREATE OR REPLACE TABLE users SELECT seq AS id, 's3cret' AS name FROM seq_1_to_3",
  );
  const users = source.getRepository(User);

  return {
    calls: {
      find: () => users.findBy({ name: 's3cret', id: In([1, 2]) }),
      transaction: () =>
        source.transaction(
          async (each) => (await each.update(User, 1, { name: 's3cret' })).affected,
        ),
      'a mistake': () => source.query('SELECT * FROM missing'),
      'a full pool': () => Promise.all([users.find(), users.find()]),
    },
    close: () => source.destroy(),
  };
};
