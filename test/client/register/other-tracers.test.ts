import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { afterAll, describe, expect, it } from 'vitest';
import { userProject } from '../../support/programs';
import { cleanUp, ROOT } from '../../support/spanline';
import { REGISTER, runRegistered, serving, writeFiles } from './registered';

afterAll(cleanUp);

const QUERY = "new (require('better-sqlite3'))(':memory:').prepare('SELECT 1').get();";
const HTTP_PACKAGE = "new (require('@opentelemetry/instrumentation-http').HttpInstrumentation)();";

/** Sends to the same place as `register`, and prints the names of its own spans. */
const SDK = `
  const { NodeTracerProvider, SimpleSpanProcessor } = require('@opentelemetry/sdk-trace-node');
  const { OTLPTraceExporter } = require('@opentelemetry/exporter-trace-otlp-proto');
  const printing = { onStart() {}, onEnd: (span) => console.log(span.name) };
  const spanProcessors = [printing, new SimpleSpanProcessor(new OTLPTraceExporter())];
  new NodeTracerProvider({ spanProcessors }).register();`;

const HANDLER = `(_, response) => mine.startActiveSpan('work', (span) => {
    ${QUERY}
    span.end();
    response.end();
  })`;
const MINE = "const mine = require('@opentelemetry/api').trace.getTracer('mine');";

describe("OpenTelemetry's API", () => {
  it('sees the active span and makes children of it, with no call to set it up', async () => {
    const handler = `(request, response) => {
      trace.getActiveSpan().setAttribute('tenant', 'acme');
      (${HANDLER})(request, response);
    }`;
    const source = `${MINE} const { trace } = require('@opentelemetry/api'); ${serving(handler)}`;
    const { outline, facts } = await runRegistered(source);
    expect(outline).toEqual(['client GET', ' server GET', '  work', '   client SELECT']);
    expect(facts[1].tenant).toBe('acme');
  });

  it('is not loaded for an app that does not use it', async () => {
    const source =
      "console.log(Object.keys(require('module')._cache).some((one) => one.includes('@opentelemetry')));";
    expect((await runRegistered(source)).stdout).toBe('false\n');
  });

  it.each([
    ["require('spanline-client/register').tracer", ['work', ' client SELECT']],
    [
      "require('spanline-client').initTracerFromEnv({ sampler: { type: 'const', param: 1 } })",
      ['work', ' client SELECT'],
    ],
  ])('can still be given %s', async (tracer, outline) => {
    const source = `${MINE} console.log(${tracer}.register()); (${HANDLER})(0, { end() {} });`;
    expect(await runRegistered(source)).toMatchObject({ stdout: 'true\n', stderr: '', outline });
  });
});

describe("beside the app's own SDK", () => {
  const WITH_HTTP = {
    stdout: 'work\nGET\nGET\n',
    stderr: '',
    outline: ['client GET', ' server GET', '  work', '   client SELECT'],
  };
  const app = `require('node:http'); ${serving(HANDLER, 'http')}`;

  it('leaves the API and HTTP to one that starts later, for tracers that were got before too', async () => {
    const run = await runRegistered(`${MINE} ${SDK} ${HTTP_PACKAGE} ${app}`);
    expect(run).toMatchObject(WITH_HTTP);
    expect(run.spans).toHaveLength(4);
  });

  it('does the same for one that was preloaded first', async () => {
    const project = userProject();
    writeFiles(project, { 'sdk.cjs': SDK + HTTP_PACKAGE });
    const nodeFlags = ['--require', './sdk.cjs', ...REGISTER];
    const run = await runRegistered(MINE + app, { project, nodeFlags });
    expect(run).toMatchObject(WITH_HTTP);
    expect(run.spans).toHaveLength(4);
  });

  it('traces what the SDK does not, in whole traces, but not its exporter', async () => {
    const { stdout, outline } = await runRegistered(`${MINE} ${SDK} ${serving(HANDLER)}`);
    expect(stdout).toBe('work\n');
    expect(outline.toSorted()).toEqual(['  client SELECT', ' server GET', 'client GET', 'work']);
  });

  /** Registers a provider with a copy of the API that has a version of its own. */
  function withOtherApi(): { project: string; source: string } {
    const project = userProject();
    const copy = join(project, 'sdk/node_modules/@opentelemetry/api');
    cpSync(join(ROOT, 'node_modules/@opentelemetry/api'), copy, { recursive: true });
    const { version } = JSON.parse(readFileSync(join(copy, 'package.json'), 'utf8'));
    for (const file of readdirSync(copy, { recursive: true, encoding: 'utf8' })) {
      if (!/(package\.json|(version|global-utils)\.[cm]?js)$/.test(file)) continue;
      const path = join(copy, file);
      writeFileSync(path, readFileSync(path, 'utf8').replaceAll(version, '1.77.1'));
    }
    writeFiles(project, {
      'sdk/index.cjs': `const { trace, diag } = require('@opentelemetry/api');
        console.log(diag.setLogger(console), trace.setGlobalTracerProvider({ getTracer: () => 'theirs' }), trace.getTracer('a'));`,
    });
    return { project, source: `${MINE} require('./sdk/index.cjs');` };
  }

  it('lets one register that has another version of the API', async () => {
    const { project, source } = withOtherApi();
    expect((await runRegistered(source, { project })).stdout).toBe('true true theirs\n');
  });

  it('lets one register from a minified bundle', async () => {
    const { project } = withOtherApi();
    const [entry, outfile] = [join(project, 'sdk/index.cjs'), join(project, 'bundle.cjs')];
    await build({ entryPoints: [entry], outfile, bundle: true, minify: true, platform: 'node' });
    const { stdout } = await runRegistered("require('./bundle.cjs');", { project });
    expect(stdout).toBe('true true theirs\n');
  });
});

describe("beside OpenTelemetry's packages", () => {
  const app = `require('node:http'); ${serving('(_, response) => response.end()', 'http')}`;

  it('leaves a library to the package that traces it, until that is disabled', async () => {
    const scopesOf = async (source: string) =>
      (await runRegistered(source + app)).spans.map(({ scope }) => scope.name);
    const theirs = '@opentelemetry/instrumentation-http';
    expect(await scopesOf(HTTP_PACKAGE)).toEqual([theirs, theirs]);
    expect(await scopesOf(`const one = ${HTTP_PACKAGE} require('http'); one.disable();`)).toEqual([
      '',
      '',
    ]);
  });

  const KNEX = `const database = knex({ client: 'better-sqlite3', connection: { filename: ':memory:' }, useNullAsDefault: true });
    tracer.trace('request', () => database.raw('select 1')).then(() => database.destroy());`;

  it.each([
    `const knex = require('knex'); const { tracer } = require('spanline-client/register'); ${KNEX}`,
    `import knex from 'knex'; import { tracer } from 'spanline-client/register'; ${KNEX}`,
  ])('starts those of SPANLINE_INSTRUMENTATIONS (%#)', async (source) => {
    const env = { SPANLINE_INSTRUMENTATIONS: '@opentelemetry/instrumentation-knex' };
    const { spans, stderr } = await runRegistered(source, { env });
    expect(stderr).toBe('');
    expect(spans.filter(({ scope }) => scope.name === env.SPANLINE_INSTRUMENTATIONS)).toHaveLength(
      1,
    );
    expect(new Set(spans.map(({ traceId }) => traceId)).size).toBe(1);
  });

  it('runs the app when one is missing, or is no instrumentation', async () => {
    const env = { SPANLINE_INSTRUMENTATIONS: 'not-installed,picocolors' };
    expect(await runRegistered("console.log('ran')", { env })).toMatchObject({
      stdout: 'ran\n',
      stderr:
        "spanline: Could not start not-installed, of SPANLINE_INSTRUMENTATIONS: Cannot find module 'not-installed'\n" +
        'spanline: Could not start picocolors, of SPANLINE_INSTRUMENTATIONS: it exports no instrumentation\n',
    });
  });
});

describe('beside the middleware, with a tracer that the app has made', () => {
  const OWN = `const tracing = require('spanline-client/middleware');
    const own = require('spanline-client').initTracerFromEnv({ sampler: { type: 'const', param: 1 } });`;

  it('makes no span twice, and keeps queries in the trace', async () => {
    const source = `${OWN} tracing.instrumentHttpServer(own); tracing.instrumentFetch(own);
      ${serving(`(_, response) => { ${QUERY} response.end(); }`)}`;
    const { outline } = await runRegistered(source);
    expect(outline).toEqual(['client GET', ' server GET', '  client SELECT']);
  });

  it('writes the ids into a log line once', async () => {
    const source = `${OWN} const log = require('pino')({ mixin: tracing.pinoTraceIds(own) });
      const app = require('express')().use(tracing.expressTracing(own), (_, response) => response.end(log.info('a')));
      ${serving('app')}`;
    const { stdout, outline } = await runRegistered(source);
    expect(stdout.match(/"trace_id"/g)).toHaveLength(1);
    expect(outline).toEqual(['client GET', ' server GET']);
  });
});
