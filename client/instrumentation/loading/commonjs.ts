import Module, { createRequire } from 'node:module';
import {
  isInRange,
  type ModuleLocation,
  type ModuleReport,
  type ModuleTargets,
} from './module-report';

interface Compiling {
  _compile(source: string, path: string, format?: string): unknown;
}

export interface CommonJsListener {
  /** Sees each file before it runs. */
  compiling(source: string, path: string): void;
  /** Sees each file of a package that is hooked, whether or not the file is. */
  sawPackage(name: string, version: string): void;
  loaded(report: ModuleReport): void;
  failed(fault: unknown): void;
}

/** Every CommonJS file passes through `_compile`, whether it was required, imported or transpiled. */
export function hookCommonJs(
  targets: ModuleTargets,
  listener: CommonJsListener,
  hasSynchronousHooks: boolean,
): void {
  const prototype = Module.prototype as unknown as Compiling;
  const compile = prototype._compile;
  prototype._compile = function _compile(this: Compiling, ...args) {
    const [source, path, format] = args;
    let location: ModuleLocation | undefined;
    try {
      listener.compiling(source, path);
      location = targets.locate(path);
      if (location) {
        listener.sawPackage(location.package, targets.versionOf(location));
        if (targets.has(location, 'commonJs')) args[0] = source + targets.reportFor(path);
      }
    } catch (fault) {
      listener.failed(fault);
    }
    const result = compile.apply(this, args);
    if (location && format === 'module' && !hasSynchronousHooks) {
      reportRequiredEsModules(targets, location, listener);
    }
    return result;
  };
}

/** The loader thread does not see an ES module that is required, nor its imports. */
function reportRequiredEsModules(
  targets: ModuleTargets,
  location: ModuleLocation,
  listener: CommonJsListener,
): void {
  if (reportedFolders.has(location.folder)) return;
  reportedFolders.add(location.folder);
  const version = targets.versionOf(location);
  const supported = targets.of(location.package).filter((one) => isInRange(version, one.versions));
  for (const file of new Set(supported.flatMap(({ esModules }) => esModules ?? []))) {
    try {
      const path = `${location.folder}/${file}`;
      const module = createRequire(path)(path);
      listener.loaded({ package: location.package, version, file, module });
    } catch (fault) {
      // Versions differ in which of the files they have.
      if ((fault as NodeJS.ErrnoException).code !== 'MODULE_NOT_FOUND') listener.failed(fault);
    }
  }
}

/** One entry for each installed copy of a package that is hooked. */
const reportedFolders = new Set<string>();

/** The modules that are hooked, and were loaded before the tracer was. They show only `exports`. */
export function loadedAlready(targets: ModuleTargets): ModuleReport[] {
  const { _cache } = Module as unknown as { _cache: Record<string, NodeJS.Module> };
  return Object.entries(_cache).flatMap(([path, module]) => {
    const location = targets.locate(path);
    if (!location || !module?.loaded || !targets.has(location, 'commonJs')) return [];
    const { package: name, file } = location;
    return [{ package: name, version: targets.versionOf(location), file, module }];
  });
}
