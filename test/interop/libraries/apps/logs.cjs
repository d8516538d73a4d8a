const { Writable } = require('node:stream');

/** Each call logs, and marks its trace with the ids of its line. It returns the rest of the line. */
exports.open = ({ pino, winston }, _config, mark) => {
  const waiting = [];
  // Slow, so that lines wait in the logger while other calls run.
  const stream = new Writable({
    highWaterMark: 1,
    write(line, _, done) {
      waiting.shift()(JSON.parse(line));
      setImmediate(done);
    },
  });
  const logged = (write) => async (id) => {
    const line = new Promise((resolve) => waiting.push(resolve));
    write();
    const { trace_id, span_id, trace_flags, ...rest } = await line;
    mark('logged', id, { trace_id, span_id, trace_flags });
    return { ...rest, stack: undefined, timestamp: undefined };
  };
  const shared = { message: 'paid', item: 'teapot' };
  const calls = pino
    ? pinoCalls(pino.default ?? pino, stream, shared)
    : winstonCalls(winston.default?.Logger ? winston.default : winston, stream, shared);
  return {
    calls: Object.fromEntries(Object.entries(calls).map(([name, write]) => [name, logged(write)])),
  };
};

function pinoCalls(pino, stream, shared) {
  const options = { base: undefined, timestamp: false };
  const log = pino(options, stream);
  const nested = pino({ ...options, nestedKey: 'data', mixin: () => ({ mine: 1 }) }, stream);
  return {
    message: () => log.info('paid "trace_id": }'),
    'a shared object': () => log.info(shared),
    'a child': () => log.child({ part: 'till' }).info('paid'),
    'other options': () => nested.info(shared),
  };
}

function winstonCalls(winston, stream, shared) {
  if (!winston.createLogger) {
    const transports = [new winston.transports.File({ stream })];
    const log = new winston.Logger({ transports, rewriters: [(_, __, meta) => meta] });
    return {
      message: () => log.info('paid'),
      'a shared object': () => log.info('paid', shared),
      'a child': () => log.log('info', 'paid %s', 'twice'),
      'other options': () => leavesAsItIs(new (class Order {})(), (meta) => log.warn('paid', meta)),
    };
  }
  const { combine, errors, json } = winston.format;
  const transports = [new winston.transports.Stream({ stream })];
  const log = winston.createLogger({ format: combine(errors(), json()), transports });
  return {
    message: () => log.info('paid'),
    'a shared object': () => log.info(shared),
    'a child': () => log.child({ part: 'till' }).info('paid'),
    'other options': () => leavesAsItIs(new DOMException('too dear'), (error) => log.error(error)),
  };
}

function leavesAsItIs(instance, log) {
  log(instance);
  if ('trace_id' in instance) throw new Error("The ids have stayed in the app's object.");
}
