import { existsSync } from 'node:fs';
import Module from 'node:module';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { type LoadedSource, withReport } from './es-module-source';
import { entryPath } from './import-watcher';
import { compareVersions, isInRange, type ModuleTargets } from './module-report';

type SynchronousLoad = (
  url: string,
  context: object,
  next: (url: string, context: object) => LoadedSource,
) => LoadedSource;

/** Before these versions, `registerHooks` breaks CommonJS in a process that has other loaders. */
export function hasSynchronousHooks(version = process.versions.node): boolean {
  return (
    isInRange(version, ['22.22.3', '23']) ||
    isInRange(version, ['24.11.1', '25']) ||
    compareVersions(version, '25.1') >= 0
  );
}

export function hookEsModulesInThread(targets: ModuleTargets): void {
  const load: SynchronousLoad = (url, context, next) =>
    withReport(targets, url, next(url, context));
  (Module as unknown as { registerHooks(hooks: object): void }).registerHooks({ load });
}

/**
 * Hooks ES modules from Node's loader thread, if a package that needs it is installed.
 * @returns the first such package
 */
export function hookEsModulesInLoaderThread(
  targets: ModuleTargets,
  script: string | undefined,
): string | undefined {
  const folders = [process.cwd(), ...(script ? [dirname(entryPath(script))] : [])];
  const needed = esPackagesOf(targets).find((name) =>
    folders.some((one) => isInstalled(name, one)),
  );
  // A bundle has no such file. Its modules are hooked by the bundler's plug-in.
  const hooks = typeof __dirname === 'string' ? join(__dirname, 'spanline-loader.js') : '';
  if (needed === undefined || !existsSync(hooks)) return undefined;
  // A function cannot be sent to another thread.
  const data = targets.all.map((target) => ({ ...target, patch: undefined }));
  Module.register(pathToFileURL(hooks), { data });
  return needed;
}

export function esPackagesOf({ all }: ModuleTargets): string[] {
  return [...new Set(all.flatMap((target) => (target.esModules ? [target.package] : [])))];
}

function isInstalled(name: string, from: string): boolean {
  // Yarn's Plug'n'Play has no folders to look in.
  if (process.versions.pnp) return true;
  for (let folder = from; ; folder = dirname(folder)) {
    // pnpm links the packages that the app does not name itself into a folder of its own.
    const places = ['node_modules', 'node_modules/.pnpm/node_modules'];
    if (places.some((place) => existsSync(join(folder, place, name)))) return true;
    if (folder === dirname(folder)) return false;
  }
}
