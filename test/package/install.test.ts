import { execFile } from 'node:child_process';
import {
  cpSync,
  existsSync,
  readdirSync,
  readFileSync,
  renameSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { basename, join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { instructions } from '../support/compose';
import { cleanUp, ROOT, Spanline, temporaryFolder, withoutSettings } from '../support/spanline';

/** As a user's shell has it: `npm run` has added variables that describe this checkout. */
const USER_ENV: any = Object.fromEntries(
  Object.entries(withoutSettings(process.env)).filter(
    ([name]) => !/^npm_(package|lifecycle|config_local)/.test(name),
  ),
);

async function run(cwd: string, command: string, ...words: string[]): Promise<string> {
  const { stdout } = await promisify(execFile)(command, words, {
    cwd,
    env: USER_ENV,
    maxBuffer: 1 << 26,
  });
  return stdout.trim();
}

/** What a fresh clone of the working tree would hold: nothing installed, nothing built. */
let clone: string;
beforeAll(async () => {
  clone = temporaryFolder();
  const files = await run(ROOT, 'git', 'ls-files', '--cached', '--others', '--exclude-standard');
  for (const file of files.split('\n').filter((name) => existsSync(join(ROOT, name)))) {
    cpSync(join(ROOT, file), join(clone, file));
  }
  await run(clone, 'git', 'init');
  await run(clone, 'git', 'add', '.');
  await run(
    clone,
    'git',
    '-c',
    'user.name=test',
    '-c',
    'user.email=test@localhost',
    'commit',
    '--no-gpg-sign',
    '-m',
    'copy',
  );
});
afterAll(cleanUp);

/** The checkout's own SQLite stands in for the download of a prebuilt one, or each would compile it. */
beforeAll(async () => {
  const folder = temporaryFolder();
  const { version } = require('better-sqlite3/package.json');
  const { platform, arch, versions } = process;
  const name = `better-sqlite3-v${version}-node-v${versions.modules}-${platform}-${arch}.tar.gz`;
  const built = join(ROOT, 'node_modules/better-sqlite3');
  await run(built, 'tar', '-czf', join(folder, name), 'build/Release/better_sqlite3.node');
  USER_ENV.npm_config_better_sqlite3_local_prebuilds = folder;
});

async function projectWith(packageSpec: string): Promise<string> {
  const project = temporaryFolder();
  writeFileSync(join(project, 'package.json'), '{}');
  await run(project, 'npm', 'install', packageSpec);
  return project;
}

async function pack(folder: string): Promise<string> {
  return join(clone, (await run(clone, 'npm', 'pack', folder)).split('\n').at(-1) as string);
}

async function expectDemoWithUi(demo: Spanline): Promise<void> {
  await expect.poll(async () => (await demo.api('/api/services')).total).toBe(4);
  const page = await (await fetch(demo.url(16686, '/search'))).text();
  const script = await fetch(new URL(/src="([^"]+\.js)"/.exec(page)?.[1] ?? '', demo.url(16686)));
  expect(script.headers.get('content-type')).toMatch(/javascript/);
  // It resolves only when the output is closed: when the server has ended too, and not just npm.
  await demo.stop();
  await expect(fetch(demo.url(16686))).rejects.toThrow();
}

it("installs the client's tarball with no native build, and reports by import and by require", async () => {
  const project = await projectWith(await pack('./client'));
  const installed = readdirSync(join(project, 'node_modules')).filter(
    (name) => !name.startsWith('.'),
  );
  expect(installed).toEqual(['@opentelemetry', 'opentracing', 'spanline-client']);
  expect(readFileSync(join(project, 'package-lock.json'), 'utf8')).not.toContain(
    'hasInstallScript',
  );

  const server = await Spanline.start(['serve', '--data', temporaryFolder()]);
  const report = (name: string) =>
    `initTracer({ serviceName: '${name}', sampler: { type: 'const', param: 1 },
       reporter: { agentPort: ${server.port(6832)} } }).startSpan('hello').finish();`;
  writeFileSync(
    join(project, 'app.mjs'),
    `import { initTracer } from 'spanline-client'; ${report('import')}`,
  );
  writeFileSync(
    join(project, 'app.cjs'),
    `const { initTracer } = require('spanline-client'); ${report('require')}`,
  );
  await run(project, process.execPath, 'app.mjs');
  await run(project, process.execPath, 'app.cjs');
  await expect
    .poll(async () => (await server.api('/api/services')).data)
    .toEqual(['import', 'require']);

  cpSync(join(project, 'app.mjs'), join(project, 'app.mts'));
  const types = ['--typeRoots', join(ROOT, 'node_modules/@types'), '--types', 'node'];
  const tsc = join(ROOT, 'node_modules/typescript/bin/tsc');
  expect(
    await run(
      project,
      process.execPath,
      tsc,
      '--strict',
      '--noEmit',
      '--module',
      'node20',
      ...types,
      'app.mts',
    ),
  ).toBe('');
});

it.each([
  ['its tarball', () => pack('.')],
  ['a git URL', async () => `git+file://${clone}`],
])('serves the demo outside the checkout, from %s', async (_, packageSpec) => {
  const cwd = await projectWith(await packageSpec());
  const command = [join(cwd, 'node_modules/.bin/spanline')];
  await expectDemoWithUi(await Spanline.start(['demo'], { command, cwd }));
  const probe = "import { initTracer } from 'spanline'; console.log(typeof initTracer)";
  expect(await run(cwd, process.execPath, '--input-type=module', '--eval', probe)).toBe('function');
});

it("serves from the files that the Dockerfile's build leaves and copies", async () => {
  const [context, image] = [temporaryFolder(), temporaryFolder()];
  const sent = readFileSync(join(clone, '.dockerignore'), 'utf8').matchAll(/^!(.+)$/gm);
  const filter = (path: string) => !['dist', 'node_modules'].includes(basename(path));
  for (const [, name] of sent) {
    cpSync(join(clone, name), join(context, name), { recursive: true, filter });
  }
  await run(context, 'sh', '-c', instructions('RUN')[0]);
  const copied = instructions('COPY')
    .filter((line) => line.startsWith('--from=build'))
    .flatMap((line) => line.split(' ').slice(1, -1));
  for (const path of copied) renameSync(path.replace('/app', context), path.replace('/app', image));
  expect(existsSync(join(image, 'node_modules/vite'))).toBe(false);

  const [, command] = /ln -s (\S+)/.exec(instructions('RUN')[1]) ?? [];
  await expectDemoWithUi(
    await Spanline.start(['demo'], { command: [command.replace('/app', image)] }),
  );
});

it('serves by npm start in a clone, and repeats no work the second time', async () => {
  const launch = { command: ['npm', 'start', '--'], cwd: clone, env: USER_ENV };
  await expectDemoWithUi(await Spanline.start(['demo'], launch));
  const builtAt = statSync(join(clone, 'dist/cli/main.js')).mtimeMs;

  const again = await Spanline.start(['demo'], launch);
  await expectDemoWithUi(again);
  expect(again.stderr).not.toMatch(/Installing|Building|Preparing/);
  expect(statSync(join(clone, 'dist/cli/main.js')).mtimeMs).toBe(builtAt);
});
