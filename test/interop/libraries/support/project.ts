import { execFile } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import type { Span } from '../../../../proto/span';
import { httpSink } from '../../../support/sockets';
import { ROOT, temporaryFolder, withoutSettings } from '../../../support/spanline';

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

/** A folder in which programs can import `spanline-client` and one version of each library. */
export function libraryProject(versions: Versions): string {
  const project = temporaryFolder();
  const installed = join(LIBRARIES_FOLDER, versions, 'node_modules');
  const modules = join(project, 'node_modules');
  mkdirSync(modules);
  for (const name of readdirSync(installed))
    symlinkSync(join(installed, name), join(modules, name));
  symlinkSync(join(ROOT, 'client'), join(modules, 'spanline-client'));
  return project;
}

export function nodePath(node: NodeMajor): string {
  if (node !== 20) return join(ROOT, `.cache/node-${node}/node_modules/node/bin/node`);
  if (!process.version.startsWith('v20.')) throw new Error('Run this suite on Node 20.');
  return process.execPath;
}

export interface Run {
  readonly stdout: string;
  readonly stderr: string;
  readonly spans: Span[];
}

/** Runs Node to its end, and collects the spans that it sends. Rejects if it fails or hangs. */
export async function runNode(
  node: NodeMajor,
  project: string,
  words: string[],
  env: Record<string, string> = {},
): Promise<Run> {
  const { url, spans } = await httpSink();
  const { stdout, stderr } = await promisify(execFile)(nodePath(node), words, {
    cwd: project,
    env: {
      ...withoutSettings(process.env),
      OTEL_SERVICE_NAME: 'app',
      OTEL_EXPORTER_OTLP_ENDPOINT: url,
      // Libraries warn of their own plans, and of Node's.
      NODE_NO_WARNINGS: '1',
      ...env,
    },
    timeout: 90_000,
    killSignal: 'SIGKILL',
  });
  return { stdout, stderr, spans };
}
