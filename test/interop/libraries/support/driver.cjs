// Drives one of the apps in ../apps for the contract suite, and prints what each call gave.
//
// An app exports `open(modules, config, mark)`, which gives `{ calls, close }`. A call takes an id,
// and returns what it got from the library, the same for every id. `mark(name, id)` makes a span
// wherever the app wants to show what is active; it must land in the trace of the call with that id.

const ROUNDS = 6;

async function drive(app, modules, api, { config, serial, breaksTracer }) {
  const tracer = api.trace.getTracer('contract');
  const mark = (name, id, facts) => {
    const attributes = { ...facts, 'contract.id': Number(id) };
    if (!breaksTracer) tracer.startSpan(name, { attributes }).end();
  };
  let lastId = 0;

  function inTrace(name, phase, work) {
    const id = ++lastId;
    if (breaksTracer) return work(id);
    const attributes = { 'contract.id': id, 'contract.phase': phase };
    return tracer.startActiveSpan(name, { root: true, attributes }, async (span) => {
      try {
        return await work(id);
      } finally {
        if (span.isRecording() && api.trace.getActiveSpan() !== span) {
          console.error(`After "${name}", another span is active.`);
        }
        span.end();
      }
    });
  }

  if (breaksTracer) breakTracer();
  const { calls, close } = await inTrace('open', 'set-up', () => app.open(modules, config, mark));
  const call = (name, phase) =>
    inTrace(name, phase, async (id) => {
      try {
        return { value: await calls[name](id) };
      } catch (error) {
        return { threw: [error?.constructor?.name, error?.message, error?.code] };
      }
    });

  const alone = {};
  for (const name of Object.keys(calls)) alone[name] = await call(name, 'alone');
  const names = Object.keys(calls).filter((name) => !serial.includes(name));
  const rounds = Array.from({ length: ROUNDS }, () => names).flat();
  const together = await Promise.all(rounds.map((name) => call(name, 'together')));
  await inTrace('close', 'set-up', () => close?.());
  const text = (_, value) => (typeof value === 'bigint' ? `${value}n` : value);
  console.log(JSON.stringify({ alone, together }, text));
}

/** Every second span cannot be started. */
function breakTracer() {
  const { tracer } = globalThis[Symbol.for('spanline.register.v1')];
  const { createSpan } = tracer;
  let count = 0;
  tracer.createSpan = (...args) => {
    if (count++ % 2 === 0) throw new Error('planted fault');
    return createSpan.apply(tracer, args);
  };
}

module.exports = (app, modules, api) =>
  drive(app, modules, api, JSON.parse(process.argv[2])).catch((error) => {
    console.error(error);
    process.exit(1);
  });
