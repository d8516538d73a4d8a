import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { writeFiles } from '../../client/register/registered';
import { factsOf, lineOf, rowsBelow } from './support/outline';
import { libraryProject, NODES, REGISTER } from './support/project';
import { type Run, runNode } from './support/run-node';

/** Hono is an ES module, undici and pino are CommonJS, and GraphQL has a build for bundlers. */
const APP = `
  import { serve } from '@hono/node-server';
  import { buildSchema, graphql } from 'graphql';
  import { Hono } from 'hono';
  import pino from 'pino';
  import { request } from 'undici';

  const schema = buildSchema('type Query { stock: Int }');
  const app = new Hono().get('/items/:id', async (context) => {
    pino().info('asked');
    await graphql({ schema, source: 'query Stock { stock }' });
    return context.text('ok');
  });
  const server = serve({ fetch: app.fetch, port: 0, hostname: '127.0.0.1' }, async ({ port }) => {
    await (await request('http://127.0.0.1:' + port + '/items/7', { reset: true })).body.text();
    server.close();
  });`;

function expectTraced({ spans, stdout, stderr }: Run): void {
  expect(stderr).toBe('');
  const roots = spans.filter(({ parentSpanId }) => parentSpanId === '');
  const lines = roots.flatMap((root) => [
    lineOf(root),
    ...rowsBelow(spans, root, ' ').map(({ line }) => line),
  ]);
  expect(lines).toEqual(['client GET', ' server GET /items/:id', '  query Stock']);
  expect(JSON.parse(stdout).trace_id).toBe(roots[0].traceId);
}

/** The earlier versions run on every Node. The tools come from the other folder. */
function project(files: Record<string, string>) {
  const folder = libraryProject('previous');
  writeFiles(folder, files);
  return { folder, tools: join(libraryProject('current'), 'node_modules') };
}

describe.each(NODES)('tsx on Node %i', (node) => {
  const typed = `${APP}\nenum Shelf { Top }\nexport const shelf: Shelf = Shelf.Top;`;

  it.each(['app.mts', 'app.ts'])('runs %s traced', async (file) => {
    const { folder, tools } = project({ [file]: typed });
    const cli = join(tools, 'tsx/dist/cli.mjs');
    expectTraced(await runNode(node, folder, [cli, ...REGISTER, file]));
    const loader = ['--import', join(tools, 'tsx/dist/loader.mjs')];
    expectTraced(await runNode(node, folder, [...REGISTER, ...loader, file]));
  });
});

const BUILDS = {
  esbuild: `require(TOOLS + '/esbuild').build({
    entryPoints: ['app.mjs'], outfile: 'out/app.cjs', bundle: true, minify: true, platform: 'node',
    plugins: [plugins.esbuildPlugin()],
  });`,
  webpack: `require(TOOLS + '/webpack')({
    entry: './app.mjs', output: { path: process.cwd() + '/out', filename: 'app.cjs' },
    mode: 'production', target: 'node', optimization: { minimize: false },
    externals: ({ request }, done) => request.startsWith('node:') ? done(null, 'commonjs ' + request) : done(),
    plugins: [plugins.webpackPlugin()],
  }, (error, stats) => { if (error || stats.hasErrors()) throw error ?? stats.toString(); });`,
  vite: `import(TOOLS + '/vite/dist/node/index.js').then(({ build }) => build({
    logLevel: 'error', ssr: { noExternal: true }, plugins: [plugins.vitePlugin()],
    build: { ssr: 'app.mjs', outDir: 'out', rollupOptions: { output: { format: 'cjs', entryFileNames: 'app.cjs' } } },
  }));`,
};

it.each(Object.entries(BUILDS))(
  'traces a bundle of %s that holds the tracer too',
  async (_, build) => {
    const { folder, tools } = project({ 'app.mjs': `import 'spanline-client/register'; ${APP}` });
    const start = `const TOOLS = ${JSON.stringify(tools)}, plugins = require('spanline-client/bundlers');`;
    writeFiles(folder, { 'build.cjs': start + build });
    await runNode(20, folder, ['build.cjs']);
    const run = await runNode(20, folder, ['out/app.cjs']);
    expectTraced(run);
    expect(run.spans.map(factsOf)).toContainEqual(expect.objectContaining({ component: 'hono' }));
  },
);
