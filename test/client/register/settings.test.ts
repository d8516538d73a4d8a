import { hostname } from 'node:os';
import { afterAll, describe, expect, it } from 'vitest';
import { userProject } from '../../support/programs';
import { cleanUp } from '../../support/spanline';
import { REGISTER, runRegistered, serving, writeFiles } from './registered';

afterAll(cleanUp);

const DEBUG = { SPANLINE_DEBUG: 'true' };
const KOA = `const Koa = require('koa');
  ${serving("new Koa().use(() => { throw new RangeError('no'); }).on('error', () => {}).callback()")}`;

describe('SPANLINE_DEBUG', () => {
  it('says where spans go, without credentials, and what was hooked', async () => {
    const env = { ...DEBUG, OTEL_EXPORTER_OTLP_ENDPOINT: 'http://ann:pw@127.0.0.1:9/?key=k' };
    const { stderr } = await runRegistered("require('koa');", { env });
    expect(stderr).toContain(
      'service "shop" go as OTLP to http://127.0.0.1:9/v1/traces, sampled by',
    );
    expect(stderr).toMatch(/^spanline: Hooked koa 3\.\d+\.\d+\.$/m);
  });

  it('says why an unsupported version is left alone', async () => {
    const project = userProject();
    writeFiles(project, {
      'node_modules/koa/package.json': '{ "version": "99.0.0", "main": "lib/application.js" }',
      'node_modules/koa/lib/application.js':
        'module.exports = class { use() {} handleRequest() {} }',
    });
    const source = "console.log(String(require('koa').prototype.use));";
    const { stdout, stderr } = await runRegistered(source, { project, env: DEBUG });
    expect(stdout).toBe('use() {}\n');
    expect(stderr).toContain('Skipping koa 99.0.0: supported versions are from 2 and below 4.');
  });

  it('says that nothing is hooked while tracing is off', async () => {
    const { stderr } = await runRegistered(KOA, { env: { ...DEBUG, OTEL_SDK_DISABLED: 'true' } });
    expect(stderr).toBe('spanline: Tracing is off: OTEL_SDK_DISABLED or JAEGER_DISABLED is set.\n');
  });
});

it('runs the app, and says so, when a library is not built as expected', async () => {
  const project = userProject();
  writeFiles(project, {
    'node_modules/koa/package.json': '{ "version": "3.99.0", "main": "lib/application.js" }',
    'node_modules/koa/lib/application.js': 'module.exports = class {} // no line break',
  });
  const { stdout, stderr } = await runRegistered("console.log(typeof require('koa'));", {
    project,
  });
  expect({ stdout, stderr }).toEqual({
    stdout: 'function\n',
    stderr:
      'spanline: koa is not traced: could not hook koa 3.99.0: it has no method handleRequest\n',
  });
});

describe('SPANLINE_DISABLED_LIBRARIES', () => {
  it('turns off those that it names, and warns of a name that it does not know', async () => {
    const env = { SPANLINE_DISABLED_LIBRARIES: 'fetch, koa,koala' };
    const { outline, facts, stderr } = await runRegistered(KOA, { env });
    expect(outline).toEqual(['server GET !']);
    expect(facts[0]).not.toHaveProperty('stack');
    expect(stderr).toMatch(
      /^spanline: Ignoring "koala" in SPANLINE_DISABLED_LIBRARIES, which is none of http, /,
    );
  });

  it("can leave OpenTelemetry's API without a provider", async () => {
    const source = "require('@opentelemetry/api').trace.getTracer('a').startSpan('mine').end();";
    const env = { SPANLINE_DISABLED_LIBRARIES: '@opentelemetry/api' };
    expect((await runRegistered(source)).outline).toEqual(['mine']);
    expect(await runRegistered(source, { env })).toMatchObject({ outline: [], stderr: '' });
  });
});

describe('OTEL_SEMCONV_STABILITY_OPT_IN', () => {
  const answer = '(_, response) => response.writeHead(503).end()';
  const shared = {
    'http.request.method': 'GET',
    'http.response.status_code': 503,
    'error.type': '503',
  };
  const STABLE = [
    {
      ...shared,
      'url.full': expect.stringMatching(/7\?token=REDACTED$/),
      'server.address': '127.0.0.1',
    },
    {
      ...shared,
      'url.path': '/items/7',
      'url.query': 'token=REDACTED',
      'client.address': '127.0.0.1',
    },
  ];
  const OLD = [
    { 'http.method': 'GET', 'http.status_code': 503, 'peer.hostname': '127.0.0.1' },
    { 'http.method': 'GET', 'http.status_code': 503, 'http.url': '/items/7?token=REDACTED' },
  ];

  it.each([
    ['', 'fetch', [OLD], [STABLE]],
    ['database,https', 'http', [OLD], [STABLE]],
    ['http', 'fetch', [STABLE], [OLD]],
    ['database, HTTP', 'http', [STABLE], [OLD]],
    ['http,http/dup', 'fetch', [OLD, STABLE], []],
  ] as const)('set to %j chooses the tags of %s', async (optIn, client, present, absent) => {
    const env = { OTEL_SEMCONV_STABILITY_OPT_IN: optIn };
    const { outline, facts } = await runRegistered(serving(answer, client), { env });
    expect(outline).toEqual(['client GET !', ' server GET !']);
    for (const tags of present) expect(facts).toMatchObject(tags);
    const unwanted = absent.flat().flatMap(Object.keys);
    expect(facts.flatMap(Object.keys).filter((key) => unwanted.includes(key))).toEqual([]);
  });
});

it("describes the process, and lets the app's own attributes win", async () => {
  const project = userProject();
  writeFiles(project, { 'package.json': '{ "name": "shop", "version": "4.5.6" }' });
  const env = { OTEL_RESOURCE_ATTRIBUTES: 'os.type=mine' };
  const { spans } = await runRegistered(serving('(_, response) => response.end()'), {
    project,
    env,
  });
  const { attributes } = spans[0].resource;
  expect(Object.fromEntries(attributes.map(({ key, value }) => [key, value]))).toMatchObject({
    'service.version': '4.5.6',
    'host.name': hostname(),
    'process.runtime.version': process.versions.node,
    'os.type': 'mine',
  });
});

describe('a library that is an ES module', () => {
  const hono = {
    'node_modules/hono/package.json':
      '{ "version": "4.5.0", "type": "module", "exports": "./dist/context.js" }',
    'node_modules/hono/dist/context.js': 'export var Context = class {};',
    'start.mjs': "import 'hono';",
  };

  it.each([
    ['a static import', "import 'hono';", []],
    ['an import from CommonJS', "require('node:os'); import('./start.mjs');", []],
    ['an import from a file that is required', "require('./lazy.cjs');", []],
    ['--require', "import 'hono';", ['--require', 'spanline-client/register']],
  ])('is hooked with %s', async (_, source, flags) => {
    const project = userProject();
    writeFiles(project, { ...hono, 'lazy.cjs': "import('hono');" });
    const options = { project, env: DEBUG, ...(flags.length > 0 && { nodeFlags: flags }) };
    const { stderr } = await runRegistered(source, options);
    expect(stderr.match(/Hooked hono 4.5.0/g)).toHaveLength(1);
  });

  it('is hooked when a launcher imports the app', async () => {
    const project = userProject();
    writeFiles(project, {
      ...hono,
      'node_modules/launcher/bin.js': "require('./load.js');",
      'node_modules/launcher/load.js': "import(process.cwd() + '/start.mjs');",
    });
    const nodeFlags = [...REGISTER, 'node_modules/launcher/bin.js'];
    const { stderr } = await runRegistered('', { project, nodeFlags, env: DEBUG });
    expect(stderr).toContain('Hooked hono 4.5.0');
  });

  it('costs no loader thread in an app that is all CommonJS', async () => {
    const project = userProject();
    writeFiles(project, hono);
    writeFiles(project, {
      'node_modules/plug-ins/index.js': 'exports.load = (url) => import(url);',
    });
    const source = "require('fastify'); require('plug-ins');";
    const { stderr } = await runRegistered(source, { project, env: DEBUG });
    expect(stderr).toContain('Hooked fastify');
    expect(stderr).not.toContain('loader thread');
  });
});
