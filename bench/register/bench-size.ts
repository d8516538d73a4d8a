import { execFileSync } from 'node:child_process';
import { lstatSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { installedVersion } from '../../test/interop/libraries/support/project';
import { ROOT, temporaryFolder } from '../../test/support/spanline';
import { printTable } from '../report';

const PEER = '@opentelemetry/auto-instrumentations-node';

/** Installs each into an empty project, with its dependencies and its peers. */
export async function benchInstalledSize(): Promise<void> {
  const packed = temporaryFolder();
  npm(packed, 'pack', join(ROOT, 'client'));
  const sizes = {
    'spanline-client': install(join(packed, readdirSync(packed)[0])),
    [PEER]: install(`${PEER}@${installedVersion('current', PEER)}`),
  };
  printTable('Installed size', [
    ['', 'MB in files', "of OpenTelemetry's", 'files', 'native addons'],
    ...Object.entries(sizes).map(([name, { bytes, files }]) => [
      name,
      (bytes / 1e6).toFixed(1),
      (bytes / sizes[PEER].bytes).toFixed(2),
      files.length.toLocaleString('en'),
      String(files.filter((file) => /\.node$|binding\.gyp$/.test(file)).length),
    ]),
  ]);
}

function install(what: string): { bytes: number; files: string[] } {
  const project = temporaryFolder();
  writeFileSync(join(project, 'package.json'), '{}');
  npm(project, 'install', '--no-audit', '--no-fund', what);
  const modules = join(project, 'node_modules');
  const files = readdirSync(modules, { recursive: true, encoding: 'utf8' })
    .map((path) => join(modules, path))
    .filter((path) => lstatSync(path).isFile());
  return { files, bytes: files.reduce((sum, path) => sum + lstatSync(path).size, 0) };
}

function npm(cwd: string, ...words: string[]): void {
  execFileSync('npm', [...words, '--ignore-scripts'], { cwd, stdio: 'pipe' });
}
