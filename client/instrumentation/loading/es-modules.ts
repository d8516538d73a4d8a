import { existsSync, readFileSync, realpathSync } from 'node:fs';
import Module, { createRequire } from 'node:module';
import { dirname, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { type LoadedSource, withReport } from './es-module-source';
import { compareVersions, isInRange, locate, type ModuleTargets } from './module-report';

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
 * Hooks ES modules from Node's loader thread. That takes about 12 MB and 30 ms, so it is started
 * only once the app may import something, and only if a package that needs it is installed.
 */
export class LoaderThread {
  #isDecided = false;

  constructor(
    private readonly targets: ModuleTargets,
    private readonly script: string | undefined,
    private readonly debug: (message: string) => void,
  ) {}

  /** Looks at the entry script, which Node may be about to load as an ES module. */
  considerEntry(): void {
    const source = this.script === undefined ? undefined : readEntry(this.script);
    if (
      source === undefined ||
      /^\s*(import|export)\b/m.test(source) ||
      DYNAMIC_IMPORT.test(source)
    )
      this.#start();
  }

  /** Looks at a CommonJS file that is about to run. */
  consider(source: string, path: string): void {
    if (this.#isDecided || !source.includes('import(')) return;
    const packages = this.#esPackages();
    const mayImport = locate(path)
      ? COMPUTED_IMPORT.test(source) ||
        packages.some(
          (name) => source.includes(`import('${name}`) || source.includes(`import("${name}`),
        )
      : true;
    if (mayImport) this.#start();
  }

  #esPackages(): string[] {
    return [...new Set(this.targets.all.flatMap((one) => (one.esModules ? [one.package] : [])))];
  }

  #start(): void {
    if (this.#isDecided) return;
    this.#isDecided = true;
    const folders = [process.cwd(), ...(this.script ? [dirname(realPath(this.script))] : [])];
    const needed = this.#esPackages().find((name) => folders.some((one) => isInstalled(name, one)));
    if (needed === undefined) return;
    // A bundle has no such file. Its modules are hooked by the bundler's plug-in.
    const hooks = typeof __dirname === 'string' ? join(__dirname, 'loader-thread.js') : '';
    if (!existsSync(hooks)) return;
    this.debug(`Starting Node's loader thread, since ${needed} can be imported as an ES module.`);
    const data = this.targets.all.map(({ package: name, versions, esModules, bindings }) => ({
      package: name,
      versions,
      esModules,
      bindings,
    }));
    Module.register(pathToFileURL(hooks), { data });
  }
}

const DYNAMIC_IMPORT = /\bimport\(/;
/** In a package: `import(url)` may load the app, but `import('./types')` is mostly in a comment. */
const COMPUTED_IMPORT = /\bimport\(\s*[^\s'")]/;

function readEntry(script: string): string | undefined {
  try {
    return readFileSync(realPath(script), 'utf8');
  } catch {
    return undefined;
  }
}

/** `node .` and `node app` name the script as `require` would. */
function realPath(script: string): string {
  try {
    return realpathSync(createRequire(resolve(script)).resolve(resolve(script)));
  } catch {
    return resolve(script);
  }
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
