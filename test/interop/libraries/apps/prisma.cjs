exports.open = async ({ adapter, generated }, { port }) => {
  const options = { host: '127.0.0.1', port, user: 'postgres', database: 'postgres', max: 1 };
  const prisma = new generated.PrismaClient({ adapter: new adapter.PrismaPg(options) });
  await prisma.$executeRaw`DROP TABLE IF EXISTS users`;
  await prisma.$executeRaw`CREATE TABLE users AS SELECT generate_series(1, 3) AS id, 's3cret' AS name`;
  const { user } = prisma;
  const rename = (client) => client.user.updateMany({ data: { name: 's3cret' } });

  return {
    calls: {
      findMany: () =>
        user.findMany({ where: { name: 's3cret', id: { in: [1, 2] } }, orderBy: { id: 'asc' } }),
      'merged calls': () => Promise.all([1, 2].map((id) => user.findUnique({ where: { id } }))),
      'a list as a transaction': () => prisma.$transaction([rename(prisma), user.count()]),
      'an interactive transaction': () => prisma.$transaction(rename, { maxWait: 60_000 }),
      'a full pool': () => Promise.all([user.count(), user.count()]),
      'a mistake': () => prisma.$queryRaw`SELECT * FROM missing`.catch(({ code }) => code),
    },
    close: () => prisma.$disconnect(),
  };
};
