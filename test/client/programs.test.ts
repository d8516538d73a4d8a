import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync, transformSync } from 'esbuild';
import { afterAll, expect, it } from 'vitest';
import { runProgram, userProject, withTracer } from '../support/programs';
import { httpSink, udpSink } from '../support/sockets';
import { cleanUp, temporaryFolder } from '../support/spanline';

afterAll(cleanUp);

async function sinkFor(key: string) {
  if (key === 'agentPort') {
    const { spans, port } = await udpSink();
    return { spans, reporter: { agentHost: '127.0.0.1', agentPort: port } };
  }
  const { spans, url } = await httpSink();
  return { spans, reporter: { [key]: url } };
}

const ENDINGS = [
  '',
  'tracer.close(() => process.exit());',
  'tracer.flush().then(() => process.exit());',
];

it.each(
  ['agentPort', 'collectorEndpoint', 'otlpEndpoint'].flatMap((key) =>
    ENDINGS.map((ending) => [key, ending]),
  ),
)("delivers a short script's spans by %s, and ends: %j", async (key, ending) => {
  const { spans, reporter } = await sinkFor(key);
  const { stderr } = await runProgram(
    withTracer(reporter, `tracer.startSpan('only').finish(); ${ending}`),
  );
  expect(stderr).toBe('');
  await expect.poll(() => spans.map(({ name }) => name)).toEqual(['only']);
});

it('ends, and says what it lost, when the collector never answers', async () => {
  const { url } = await httpSink(() => true);
  const { stderr } = await runProgram(
    withTracer({ otlpEndpoint: url, timeoutMs: 600_000 }, "tracer.startSpan('only').finish();"),
  );
  expect(stderr).toMatch(/1 lost: they were not sent within 5000 ms of the end/);
});

it('works as one bundled file, far from any package', async () => {
  const { spans, reporter } = await sinkFor('otlpEndpoint');
  const project = userProject();
  const [entry, outfile] = [join(project, 'entry.js'), join(project, 'bundle.js')];
  const rest =
    "tracer.register(); require('@opentelemetry/api').trace.getTracer('a').startSpan('bundled').end();";
  writeFileSync(entry, withTracer({ ...reporter, compression: 'gzip' }, rest));
  const { warnings } = buildSync({
    entryPoints: [entry],
    outfile,
    bundle: true,
    minify: true,
    platform: 'node',
  });
  const { stderr } = await runProgram(readFileSync(outfile, 'utf8'), {
    project: temporaryFolder(),
  });
  expect([warnings, stderr, spans.map(({ name }) => name)]).toEqual([[], '', ['bundled']]);
});

it('has a default import once transpiled, and exports that a test can replace', async () => {
  const source = `
    import client from 'spanline-client';
    import middleware from 'spanline-client/middleware';
    console.log(typeof client.initTracer, typeof middleware.koaTracing);
    client.initTracer = () => 'stub';
    console.log(require('spanline-client').initTracer());`;
  const { stdout } = await runProgram(transformSync(source, { format: 'cjs' }).code);
  expect(stdout).toBe('function function\nstub\n');
});

it('leaves no cost on promises for tracers that are gone', async () => {
  const source = `
    const { Tracer } = require('spanline-client');
    for (let made = 0; made < 100; made++) new Tracer('a').trace('a', () => {});
    // Each storage that is enabled writes a symbol of its own on every new promise.
    const waiting = setInterval(() => {
      gc();
      if (Object.getOwnPropertySymbols(Promise.resolve()).length < 10) clearInterval(waiting);
    }, 10);`;
  expect((await runProgram(source, { nodeFlags: ['--expose-gc'] })).stderr).toBe('');
});
