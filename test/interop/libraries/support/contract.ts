import { copyFileSync, cpSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { build } from 'esbuild';
import { describe, expect, it } from 'vitest';
import type { Span } from '../../../../proto/span';
import { factsOf, lineOf, type Row, rowsBelow } from './outline';
import {
  installedVersion,
  LIBRARIES_FOLDER,
  libraryProject,
  NODES,
  type NodeMajor,
  REGISTER,
  VERSIONS,
  type Versions,
} from './project';
import { type Run, runNode } from './run-node';

/** Apps pass this as a value wherever they can. No span may hold it. */
export const SECRET = 's3cret';

/** Whether a call has to wait for a pooled connection depends on the others that are running. */
const POOL_WAIT = 'acquire connection';

/** A line of `outline.ts`, alone or with some of the span's facts. */
export type ExpectedSpan = string | [line: string, facts: Record<string, unknown>];

export interface Contract {
  /** A file in `apps/`, without `.cjs`. `driver.cjs` says what it exports. */
  readonly app: string;
  /** The libraries whose hooks are under test, as SPANLINE_DISABLED_LIBRARIES names them. */
  readonly libraries: string[];
  /** What the app gets as `modules`: a name for each import. The first is the one under test. */
  readonly imports: Record<string, string>;
  /** The first Node that these versions run on. By default 20. */
  readonly lowestNode?: NodeMajor;
  /** For each call of the app, the spans below its root. */
  readonly expected: Record<string, ExpectedSpan[]>;
  /** The distinct lines, sorted, of spans that start a trace of their own. By default, none do. */
  readonly otherRoots?: string[];
  /** Calls that are not also made concurrently. */
  readonly serial?: string[];
  /** What the app gets as `config`, such as its server's port. Asked for each run. */
  config?(project: string, node: NodeMajor): unknown;
  readonly env?: Record<string, string>;
  /** Packages to keep out of the bundle, or false for a library that cannot be bundled. */
  readonly external?: string[] | false;
  /** Further checks. `rowsOf` gives the spans of a call that was made alone. */
  check?(rowsOf: (call: string) => Row[], run: Run): void;
}

type Format = 'CommonJS' | 'an ES module' | 'a bundle';

/** The one suite that every library passes, at its current major version and the one before. */
export function libraryContract(contractOf: (versions: Versions) => Contract): void {
  for (const versions of VERSIONS) {
    const contract = contractOf(versions);
    const nodes = NODES.filter((node) => node >= (contract.lowestNode ?? 20));
    const [specifier] = Object.values(contract.imports);
    const name = /^(@[^/]+\/)?[^/]+/.exec(specifier)?.[0] ?? '';
    const version = name.startsWith('node:') ? '' : ` ${installedVersion(versions, name)}`;

    describe(`${contract.app}: ${name}${version}`, () => {
      let untraced: Promise<Run> | undefined;
      const expectSameResults = async ({ stdout }: Run) => {
        untraced ??= runApp(contract, versions, nodes[0], 'CommonJS', { flags: [] });
        expect(resultsIn(stdout)).toEqual(resultsIn((await untraced).stdout));
      };

      // Both formats on the oldest Node, and one on each later Node, in turn.
      const formats: Format[] = ['CommonJS', 'an ES module'];
      const turn = versions === 'current' ? 0 : 1;
      const ways = nodes.flatMap((node, at): [Format, NodeMajor][] =>
        at === 0 ? formats.map((format) => [format, node]) : [[formats[(at + turn) % 2], node]],
      );
      if (versions === 'current' && contract.external !== false) ways.push(['a bundle', nodes[0]]);

      it.each(ways)('is traced from %s on Node %i, with the same results', async (format, node) => {
        const run = await runApp(contract, versions, node, format);
        expect(run.stderr).toBe('');
        await expectSameResults(run);
        expectSpans(contract, run);
      });

      if (versions !== 'current') return;

      it('is left alone when it is turned off', async () => {
        const env = { SPANLINE_DISABLED_LIBRARIES: contract.libraries.join(), SPANLINE_DEBUG: '1' };
        const run = await runApp(contract, versions, nodes[0], 'CommonJS', { env });
        await expectSameResults(run);
        expect(run.stderr).toMatch(/Skipping .*: SPANLINE_DISABLED_LIBRARIES names it/);
        const scopes = contract.libraries.map((library) => `spanline.${library}`);
        expect(run.spans.filter(({ scope }) => scopes.includes(scope.name))).toEqual([]);
        // Some libraries make no spans, and only add to those of others.
        expect(() => expectSpans(contract, run)).toThrow();
      });

      it('gives the same results when the tracer has a fault', async () => {
        const options = { breaksTracer: true };
        await expectSameResults(await runApp(contract, versions, nodes[0], 'CommonJS', options));
      });
    });
  }
}

function resultsIn(stdout: string): unknown {
  return JSON.parse(stdout.trimEnd().split('\n').at(-1) ?? '');
}

function expectSpans({ expected, otherRoots = [], check }: Contract, run: Run): void {
  const { spans } = run;
  const roots = spans.filter(({ parentSpanId }) => parentSpanId === '');
  const rootsIn = (phase: string | undefined) =>
    roots.filter((root) => factsOf(root)['contract.phase'] === phase);
  const outside = new Set(rootsIn(undefined).map(lineOf));
  expect([...outside].sort(), 'spans outside any call').toEqual(otherRoots);
  expect(rootsIn('alone').map(({ name }) => name)).toEqual(Object.keys(expected));

  for (const root of [...rootsIn('alone'), ...rootsIn('together')]) {
    const { 'contract.phase': phase, 'contract.id': id } = factsOf(root);
    const wanted = expected[root.name].map((each) => (Array.isArray(each) ? each : [each, {}]));
    const mustWait = phase === 'alone' && wanted.some(([line]) => line.includes(POOL_WAIT));
    const counts = (line: string) => mustWait || !line.includes(POOL_WAIT);
    const rows = rowsBelow(spans, root).filter(({ line }) => counts(line));
    const kept = wanted.filter(([line]) => counts(line));
    const label = `${root.name}, ${phase}`;
    expect(
      rows.map(({ line }) => line),
      label,
    ).toEqual(kept.map(([line]) => line));
    for (const [at, { span, line }] of rows.entries()) {
      const facts = factsOf(span);
      if (phase === 'alone') expect(facts, `${label}: ${line}`).toMatchObject(kept[at][1]);
      expect(facts['contract.id'] ?? id, `${label}: the trace of ${line}`).toBe(id);
    }
  }

  // A connection that kept the context in which it was opened would add spans to that trace.
  const [opened] = rootsIn('set-up');
  const late = rowsBelow(spans, opened).filter(({ span }) => span.startTimeNs > opened.endTimeNs);
  expect(
    late.map(({ line }) => line),
    'spans in the trace that opened the app',
  ).toEqual([]);
  const reached = roots.length + roots.flatMap((root) => rowsBelow(spans, root)).length;
  expect(reached, 'spans whose parents all arrived').toBe(spans.length);
  expect(spans.filter(holdsSecret).map(lineOf), 'spans that hold a value').toEqual([]);

  const aloneRoot = (call: string) => rootsIn('alone').find(({ name }) => name === call) as Span;
  check?.((call) => rowsBelow(spans, aloneRoot(call)), run);
}

function holdsSecret(span: Span): boolean {
  return inspect(span, { depth: null, maxStringLength: null }).includes(SECRET);
}

interface RunOptions {
  readonly flags?: string[];
  readonly env?: Record<string, string>;
  readonly breaksTracer?: boolean;
}

/** Runs a contract's app once. For tests beyond the contract, such as of a setting. */
export async function runApp(
  contract: Contract,
  versions: Versions,
  node: NodeMajor,
  format: Format,
  { flags = REGISTER, env, breaksTracer }: RunOptions = {},
): Promise<Run> {
  const project = libraryProject(versions);
  cpSync(join(LIBRARIES_FOLDER, 'apps'), join(project, 'apps'), { recursive: true });
  copyFileSync(join(LIBRARIES_FOLDER, 'support/driver.cjs'), join(project, 'driver.cjs'));
  const config = await contract.config?.(project, node);
  const entry = await writeEntry(contract, project, format);
  const settings = JSON.stringify({ config, serial: contract.serial ?? [], breaksTracer });
  return runNode(node, project, [...flags, entry, settings], { ...contract.env, ...env });
}

/** In an ES module each import is a namespace, so apps take `default` where there is one. */
async function writeEntry(contract: Contract, project: string, format: Format): Promise<string> {
  const isCommonJs = format === 'CommonJS';
  const load = (name: string, from: string) =>
    isCommonJs ? `const ${name} = require('${from}');` : `import * as ${name} from '${from}';`;
  const source = [
    load('api', '@opentelemetry/api'),
    ...Object.entries(contract.imports).map(([name, from]) => load(name, from)),
    load('app', `./apps/${contract.app}.cjs`),
    load('drive', './driver.cjs'),
    `(drive.default ?? drive)(app.default ?? app, { ${Object.keys(contract.imports)} }, api);`,
  ].join('\n');
  const entry = join(project, isCommonJs ? 'main.cjs' : 'main.mjs');
  writeFileSync(entry, source);
  if (format !== 'a bundle') return entry;

  const outfile = join(project, 'bundle.cjs');
  await build({
    entryPoints: [entry],
    outfile,
    bundle: true,
    // Errors are compared by the names of their classes.
    keepNames: true,
    platform: 'node',
    // As webpack and Vite do, so that the builds which only bundlers choose are tested too.
    mainFields: ['module', 'main'],
    external: contract.external || [],
    plugins: [createRequire(entry)('spanline-client/bundlers').esbuildPlugin()],
    logLevel: 'error',
  });
  return outfile;
}
