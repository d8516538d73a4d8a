import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { describe, expect, it } from 'vitest';
import { BLOCK_SPAN_NAME } from '../../../proto/event-loop-block';
import { durationUs, type Span } from '../../../proto/span';
import { userProject } from '../../support/programs';
import { REGISTER } from '../register/registered';
import { type AppOptions, blockOf, blocksIn, expressApp, startApp, waitsOf } from './running-app';

// Each block is long, so that a busy machine still gives it more CPU than the threshold.
const ROUTES = `
  function renderPage(ms = 500) {
    for (const end = Date.now() + ms; Date.now() < end; );
  }
  let release;
  app.get('/ping', async (_, response) => {
    await tracer.trace('query', () => new Promise((resolve) => { release = resolve; say('querying'); }));
    response.end();
  });
  const route = (path, work) => app.get(path, async (_, response) => { await work(); release?.(); response.end(); });
  route('/render', () => renderPage());
  route('/after-await', () => sleep(30).then(() => renderPage()));
  route('/release', () => {});
  route('/regex', function validate() {
    for (const end = Date.now() + 500; Date.now() < end; ) /^(a+)+$/.test('a'.repeat(21) + '!');
  });
  route('/hash', function hashPassword() {
    for (const end = Date.now() + 500; Date.now() < end; ) require('node:crypto').pbkdf2Sync('a', 'b', 2e5, 32, 'sha256');
  });
  route('/exec', function convert() {
    require('node:child_process').execFileSync(process.execPath, ['-e', 'setTimeout(() => {}, 300)']);
  });
  route('/wait', function takeLock() {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 400);
  });
  route('/one-line', function minified() { for (const end = Date.now() + 500; Date.now() < end; ) JSON.parse('[' + '{"a":1},'.repeat(1e5) + '1]'); });
  function notToBlame() {}
  route('/parse', function importOrders() {
    for (const end = Date.now() + 500; Date.now() < end; ) notToBlame(JSON.parse('[' + '{"a":1},'.repeat(5e5) + '1]'));
  });
  route('/timeouts', function runPlugins() {
    for (let count = 0; count < 100; count++) {
      try { require('node:vm').runInThisContext('for (;;);', { timeout: 5 }); } catch {}
    }
  });
  function first() {
    for (const end = Date.now() + 2; Date.now() < end; );
  }
  function second() {
    for (const end = Date.now() + 2; Date.now() < end; );
  }
  function third() {
    for (const end = Date.now() + 2; Date.now() < end; );
  }
  route('/helpers', function buildReport() {
    for (const end = Date.now() + 900; Date.now() < end; ) [first, second, third][Math.floor(Math.random() * 3)]();
  });
  route('/sync-call', () => {
    const call = tracer.startSpan('synchronous query');
    renderPage();
    call.finish();
  });
  route('/beside', async () => {
    const call = tracer.startSpan('own query');
    await sleep(300);
    renderPage();
    await sleep(50);
    call.finish();
  });
  route('/at-once', async () => {
    await sleep(1);
    const call = tracer.startSpan('quick query');
    const answer = new Promise((resolve) => setImmediate(() => resolve(call.finish())));
    renderPage();
    await answer;
  });
  route('/timer', () => new Promise((resolve) => tracer.scopeManager.activate(undefined, () => {
    setTimeout(function refreshCache() {
      renderPage();
      resolve();
    });
  })));
  route('/short-tasks', () => Promise.all(Array.from({ length: 200 }, () => new Promise((resolve) => {
    setImmediate(() => resolve(tracer.trace('job', { ignoreActiveSpan: true }, () => renderPage(2))));
  }))));
  route('/fill', () => { globalThis.kept = Array.from({ length: 3e6 }, (_, id) => ({ id })); });
  route('/collect', () => gc());`;

const APP = expressApp(ROUTES);
const lineOf = (text: string) => APP.split('\n').findIndex((line) => line.includes(text)) + 1;

/** An app whose first request, which loads code and starts the runtime thread, is over. */
async function warmApp(options?: AppOptions, source = APP) {
  const app = await startApp(source, options);
  await app.request('/ok');
  await app.span('GET /ok');
  return {
    ...app,
    /** Resolves with the query of a request that is open during `work`, which must release it. */
    async pingDuring(work: () => Promise<unknown>): Promise<Span> {
      const ping = app.request('/ping');
      await app.says('querying');
      await work();
      await ping;
      return app.span('query');
    },
    /** A busy machine may add shorter ones. */
    blockBy: (operation: string) =>
      app.span(
        BLOCK_SPAN_NAME,
        (span) => blockOf(span).operation === operation && durationUs(span) > 250_000,
      ),
  };
}

it.each(['udp', 'otlp'] as const)(
  'tells a request which other held it up, over %s',
  async (transport) => {
    const app = await warmApp({ transport });
    const query = await app.pingDuring(() => app.request('/render'));
    const [block, render] = [await app.blockBy('GET /render'), await app.span('GET /render')];
    const facts = {
      cause: 'code',
      duration_ms: durationUs(block) / 1000,
      operation: 'GET /render',
      sampled: true,
      'function.name': 'renderPage',
      'file.path': app.file,
      'line.number': lineOf('function renderPage') + 1,
    };
    expect(blockOf(block)).toEqual({
      ...facts,
      stacktrace: expect.stringMatching(/^ {4}at renderPage/),
    });
    expect([block.traceId, block.parentSpanId]).toEqual([render.traceId, render.spanId]);
    // It lasts 500 ms, but on a busy machine the watching thread may see its start late.
    expect(durationUs(block)).toBeGreaterThan(400_000);
    expect(block.endTimeNs).toBeLessThanOrEqual(render.endTimeNs + 1000n);
    const event = { ...facts, trace_id: expect.any(String), span_id: block.spanId };
    expect(waitsOf(query)).toContainEqual(event);
    expect(waitsOf(await app.span('GET /ping'))).toContainEqual(event);
    expect(
      waitsOf(query)
        .find(({ span_id }) => span_id === block.spanId)
        .trace_id.padStart(32, '0'),
    ).toBe(block.traceId);
    expect(waitsOf(render)).not.toContainEqual(event);
  },
);

it('names the request and the function of each kind of block', async () => {
  const app = await warmApp();
  const expected = {
    '/after-await': 'renderPage',
    '/regex': 'validate',
    '/hash': 'hashPassword',
    '/exec': 'convert',
    '/wait': 'takeLock',
    '/helpers': 'buildReport',
    '/one-line': 'minified',
    '/parse': 'importOrders',
    '/timeouts': 'runPlugins',
  };
  const named = {};
  for (const path of Object.keys(expected)) {
    await app.request(path);
    named[path] = blockOf(await app.blockBy(`GET ${path}`))['function.name'];
  }
  expect(named).toEqual(expected);
});

it("tells the blocking request's own work from its own calls that waited", async () => {
  const app = await warmApp();
  await app.request('/sync-call');
  const call = await app.span('synchronous query');
  expect((await app.blockBy('GET /sync-call')).parentSpanId).toBe(call.spanId);
  expect(waitsOf(call)).toEqual([]);

  await app.request('/at-once');
  expect((await app.blockBy('GET /at-once')).parentSpanId).toBe(
    (await app.span('GET /at-once')).spanId,
  );

  await app.request('/beside');
  const operations = (span: Span) => waitsOf(span).map(({ operation }) => operation);
  expect(operations(await app.span('own query'))).toContain('GET /beside');
  expect(operations(await app.span('GET /beside'))).not.toContain('GET /beside');
});

it('names a culprit that is not sampled, in a trace of its own', async () => {
  const app = await warmApp();
  const traceId = 'a'.repeat(32);
  const traceparent = `00-${traceId}-${'b'.repeat(16)}-00`;
  const query = await app.pingDuring(() => app.request('/render', { traceparent }));
  const block = await app.blockBy('GET /render');
  expect(block.parentSpanId).toBe('');
  const facts = { operation: 'GET /render', sampled: false, 'function.name': 'renderPage' };
  expect(waitsOf(query)).toContainEqual(
    expect.objectContaining({ ...facts, span_id: block.spanId }),
  );
  expect(app.spans.filter((span) => span.traceId === traceId)).toEqual([]);
});

it('names the function of a timer, and no request', async () => {
  const app = await warmApp();
  const query = await app.pingDuring(() => app.request('/timer'));
  const wait = waitsOf(query).find((each) => each['function.name'] === 'renderPage');
  expect(wait).toMatchObject({ cause: 'code' });
  expect(wait).not.toHaveProperty('operation');
});

it('does not blame a request for a timer that it began long ago', async () => {
  const begin = `route('/begin', () => void setTimeout(renderPage, 1000));`;
  const app = await warmApp({}, expressApp(ROUTES + begin));
  await app.request('/begin');
  const block = await app.span(
    BLOCK_SPAN_NAME,
    (span) => blockOf(span)['function.name'] === 'renderPage',
  );
  expect([block.parentSpanId, blockOf(block).operation]).toEqual(['', undefined]);
});

describe('blames no function', () => {
  it('for many short tasks in one turn of the loop', async () => {
    const app = await warmApp({ env: { SPANLINE_BLOCK_THRESHOLD_MS: '150' } });
    await app.request('/short-tasks');
    expect(durationUs(await app.span('GET /short-tasks'))).toBeGreaterThan(200_000);
    expect(blocksIn(app.spans).filter((block) => block['function.name'] === 'renderPage')).toEqual(
      [],
    );
  });

  it('for a long garbage collection', async () => {
    const env = { SPANLINE_BLOCK_THRESHOLD_MS: '20' };
    const app = await warmApp({
      env,
      nodeFlags: [...REGISTER, '--expose-gc', '--single-threaded-gc'],
    });
    await app.request('/fill');
    const query = await app.pingDuring(() => app.request('/collect'));
    const [longest] = waitsOf(query).sort((a, b) => b.duration_ms - a.duration_ms);
    expect(Object.keys(longest)).toEqual(['cause', 'duration_ms', 'trace_id', 'span_id']);
    expect(longest.cause).toBe('gc');
  });

  it.each([
    ['idle', (app) => app.child.kill('SIGSTOP')],
    ['running', (app) => void app.request('/stop-self')],
  ])('for a process that is stopped while it is %s', async (_, stop) => {
    const stopSelf = `route('/stop-self', function innocent() {
      say('stopping');
      process.kill(process.pid, 'SIGSTOP');
    });`;
    const app = await warmApp({}, expressApp(ROUTES + stopSelf));
    const query = await app.pingDuring(async () => {
      stop(app);
      if (_ === 'running') await app.says('stopping');
      await new Promise((resolve) => setTimeout(resolve, 700));
      app.child.kill('SIGCONT');
      await app.request('/release');
    });
    const long = waitsOf(query).filter(({ duration_ms }) => duration_ms > 400);
    expect(long.map((wait) => [wait.cause, wait.operation, wait['file.path']])).toEqual([
      ['paused', undefined, undefined],
    ]);
  });
});

it.each([
  ['is turned off', { SPANLINE_EVENT_LOOP_BLOCKS: 'false' }],
  ['is under the threshold', { SPANLINE_BLOCK_THRESHOLD_MS: '30000' }],
])('records no block that %s', async (_, env) => {
  const app = await warmApp({ env });
  const query = await app.pingDuring(() => app.request('/render'));
  await app.span('GET /render');
  expect([waitsOf(query), blocksIn(app.spans)]).toEqual([[], []]);
});

it("gives the place in the source, in an app's bundle with its own copy of the tracer", async () => {
  const project = userProject();
  const source = `import { initTracerFromEnv } from 'spanline-client';
    import { createServer } from 'node:http';
    const tracer = initTracerFromEnv({ sampler: { type: 'const', param: 1 } }, { runtime: true });
    function renderPage(ms: number): void {
      for (const end = Date.now() + ms; Date.now() < end; );
    }
    const server = createServer((request, response) => tracer.trace('GET ' + request.url, () => {
      if (request.url === '/render') renderPage(500);
      response.end();
    })).listen(0, '127.0.0.1', () => console.log('port ' + server.address().port));`;
  writeFileSync(join(project, 'shop.ts'), source);
  buildSync({
    entryPoints: [join(project, 'shop.ts')],
    outfile: join(project, 'bundle.cjs'),
    bundle: true,
    platform: 'node',
    keepNames: true,
    minifySyntax: true,
    sourcemap: true,
    external: ['@opentelemetry/api'],
  });
  const app = await warmApp(
    { project, file: 'bundle.cjs', nodeFlags: ['--enable-source-maps'] },
    null,
  );
  await app.request('/render');
  expect(blockOf(await app.blockBy('GET /render'))).toMatchObject({
    'function.name': 'renderPage',
    'file.path': join(project, 'shop.ts'),
    'line.number': 5,
  });
  expect(app.output.stderr).toBe('');
});
