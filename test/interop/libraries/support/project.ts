import { mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT, temporaryFolder } from '../../../support/spanline';

/** The two folders of installed libraries. */
export const VERSIONS = ['current', 'previous'] as const;
export type Versions = (typeof VERSIONS)[number];

export const NODES = [20, 22, 24] as const;
export type NodeMajor = (typeof NODES)[number];

export const LIBRARIES_FOLDER = join(ROOT, 'test/interop/libraries');
export const REGISTER = ['--import', 'spanline-client/register'];

export function installedVersion(versions: Versions, name: string): string {
  const path = join(LIBRARIES_FOLDER, versions, 'node_modules', name, 'package.json');
  return JSON.parse(readFileSync(path, 'utf8')).version;
}

/**
 * A folder in which programs can import `spanline-client` and one version of each library.
 * @param older packages that come at their previous version all the same
 */
export function libraryProject(versions: Versions, older: string[] = []): string {
  const project = temporaryFolder();
  const installed = (folder: Versions): string => join(LIBRARIES_FOLDER, folder, 'node_modules');
  const modules = join(project, 'node_modules');
  mkdirSync(modules);
  for (const name of readdirSync(installed(versions))) {
    const folder = installed(older.includes(name) ? 'previous' : versions);
    symlinkSync(join(folder, name), join(modules, name));
  }
  symlinkSync(join(ROOT, 'client'), join(modules, 'spanline-client'));
  return project;
}

export function nodePath(node: NodeMajor): string {
  if (node !== 20) return join(ROOT, `.cache/node-${node}/node_modules/node/bin/node`);
  if (!process.version.startsWith('v20.')) throw new Error('Run this suite on Node 20.');
  return process.execPath;
}
