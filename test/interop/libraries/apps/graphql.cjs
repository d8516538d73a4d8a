const { outOfStock, turn } = require('./web-calls.cjs');

exports.open = ({ graphql: { buildSchema, execute, graphql, graphqlSync, parse } }, _, mark) => {
  const schema = buildSchema(`
    type Query { item(id: Int, code: String): String, now(id: Int): String, stock: Int }
    type Mutation { item(id: Int): String }`);
  const rootValue = {
    async item({ id }) {
      await turn();
      mark('resolved', id);
      return 'teapot';
    },
    now: ({ id }) => mark('resolved', id),
    stock: () => Promise.reject(outOfStock()),
  };
  const run = (source, operationName) => graphql({ schema, source, rootValue, operationName });
  return {
    calls: {
      query: (id) => run(`query GetItem { item(id: ${id}, code: "s3cret") }`),
      'one of two': (id) => run(`query A { stock } mutation B { item(id: ${id}) }`, 'B'),
      execute: (id) => execute({ schema, rootValue, document: parse(`{ item(id: ${id}) }`) }),
      synchronous: (id) => graphqlSync({ schema, rootValue, source: `{ now(id: ${id}) }` }),
      'a resolver that throws': () => run('query GetStock { stock again: stock }'),
      'an unknown operation': () => run('query A { stock }', 'Missing'),
    },
  };
};
