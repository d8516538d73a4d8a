const { promisify } = require('node:util');
const { outOfStock, turn } = require('./web-calls.cjs');

exports.open = async ({ grpc: imported }, { middleware }, mark) => {
  const grpc = imported.default ?? imported;
  const text = { requestSerialize: Buffer.from, responseSerialize: Buffer.from };
  const method = (name, responseStream = false) => ({
    ...text,
    path: `/shop.Stock/${name}`,
    requestDeserialize: String,
    responseDeserialize: String,
    responseStream,
  });
  const service = {
    count: method('Count'),
    fail: method('Fail'),
    throws: method('Throw'),
    find: method('Find'),
    list: method('List', true),
    failList: method('FailList', true),
  };
  const tracing = middleware && require(`${middleware}/middleware`);
  const { tracer } = middleware ? require(`${middleware}/register`) : {};
  const server = new grpc.Server({
    interceptors: tracing ? [tracing.grpcServerTracing(tracer, grpc)] : [],
  });
  server.addService(service, {
    async count(call, answer) {
      await turn();
      mark('handled', call.request);
      answer(null, '3');
    },
    fail: (_call, answer) => answer(outOfStock()),
    throws() {
      throw outOfStock();
    },
    find: (_call, answer) => answer({ code: grpc.status.NOT_FOUND, details: 'no such item' }),
    list(call) {
      call.write('a');
      call.end();
    },
    failList: (call) => call.emit('error', outOfStock()),
  });
  const insecure = grpc.ServerCredentials.createInsecure();
  const port = await promisify(server.bindAsync).call(server, '127.0.0.1:0', insecure);
  const Stock = grpc.makeClientConstructor(service, 'Stock');
  const client = new Stock(`127.0.0.1:${port}`, grpc.credentials.createInsecure(), {
    interceptors: tracing ? [tracing.grpcClientTracing(tracer, grpc)] : [],
  });
  const unary = (name, id, options = {}) =>
    new Promise((resolve, reject) =>
      client[name](String(id), options, (error, value) => {
        mark('answered', id);
        error ? reject(error) : resolve(value);
      }),
    );
  const passOn = () => (options, nextCall) => new grpc.InterceptingCall(nextCall(options));
  return {
    calls: {
      unary: (id) => unary('count', id),
      "the call's own interceptors": (id) =>
        unary('count', id, { interceptor_providers: [passOn] }),
      'an error': (id) => unary('fail', id),
      'a throw': (id) => unary('throws', id),
      'not found': (id) => unary('find', id),
      stream: (id) => client.list(String(id)).toArray(),
      'a stream that fails': (id) => client.failList(String(id)).toArray(),
    },
    close() {
      client.close();
      server.forceShutdown();
    },
  };
};
