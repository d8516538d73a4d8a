import { isMainThread, parentPort } from 'node:worker_threads';
import type * as otel from '@opentelemetry/api';
import type { Tracer } from '../tracer';
import { Hooks, type InstrumentationSettings } from './hooks';
import type { Library, ModuleHook } from './library';
import { hookCommonJs, loadedAlready } from './loading/commonjs';
import {
  esPackagesOf,
  hasSynchronousHooks,
  hookEsModulesInLoaderThread,
  hookEsModulesInThread,
} from './loading/es-modules';
import { ImportWatcher } from './loading/import-watcher';
import {
  hasFile,
  isInRange,
  type ModuleReport,
  ModuleTargets,
  REPORTS,
} from './loading/module-report';

export interface InstrumenterOptions extends InstrumentationSettings {
  /** Names of libraries to leave alone. */
  readonly disabled: readonly string[];
  /** The app's entry script. */
  readonly script: string | undefined;
  debug(message: string): void;
}

/** Hooks each library as it loads, and keeps track of which are on. */
export class Instrumenter {
  readonly #hooks = new Map<Library, Hooks>();
  /** Why a library is off for good. */
  readonly #offBecause = new Map<Library, string>();
  readonly #targets: ModuleTargets;
  readonly #imports: ImportWatcher;
  /** Each message of the debug output is said once. There are a few for each package. */
  readonly #said = new Set<string>();
  /** Names with their versions. Every file of a package asks. */
  readonly #checked = new Set<string>();
  #yields = true;

  constructor(
    private readonly tracer: Tracer,
    private readonly libraries: readonly Library[],
    private readonly options: InstrumenterOptions,
  ) {
    for (const library of libraries) {
      const hooks = new Hooks(library.name, tracer, options);
      this.#hooks.set(library, hooks);
      hooks.isOn = !options.disabled.includes(library.name);
      if (!hooks.isOn) this.#offBecause.set(library, 'SPANLINE_DISABLED_LIBRARIES names it');
    }
    this.#imports = new ImportWatcher(options.script);
    this.#targets = new ModuleTargets(libraries.flatMap(({ modules }) => modules ?? []));
  }

  start(): void {
    for (const library of this.libraries) {
      if (library.start) this.#apply(library, library.name, (hooks) => library.start?.(hooks));
    }
    const loaded = (report: ModuleReport): void => this.#patch(report);
    for (const report of loadedAlready(this.#targets)) this.#patch(report, true);
    receiveReports(loaded);

    const isSynchronous = hasSynchronousHooks();
    const listener = {
      compiling: (source: string, path: string) => this.#imports.consider(source, path),
      sawPackage: (name: string, version: string) => this.#checkVersion(name, version),
      loaded,
      failed: (fault: unknown) => this.tracer.diagnostics.error('Could not hook a module', fault),
    };
    hookCommonJs(this.#targets, listener, isSynchronous);
    if (isSynchronous) hookEsModulesInThread(this.#targets);
    else
      this.beforeImportOf(esPackagesOf(this.#targets), () => this.#startLoader(), listener.failed);
  }

  /** Starts a loader once the app may import one of these packages. */
  beforeImportOf(packages: string[], start: () => void, fail: (fault: unknown) => void): void {
    // `--require` also runs on the loader thread, which has no port and must not start another.
    if (!isMainThread && parentPort === null) return;
    this.#imports.beforeImportOf(packages, () => {
      try {
        start();
      } catch (fault) {
        fail(fault);
      }
    });
  }

  /** Turns off the libraries that one of OpenTelemetry's packages traces, or turns them on again. */
  yieldTo(openTelemetryPackage: string, isTracing: boolean): void {
    if (!this.#yields) return;
    const suffix = openTelemetryPackage.replace(/^@opentelemetry\/instrumentation-/, '');
    for (const [library, hooks] of this.#hooks) {
      if (!library.openTelemetry?.includes(suffix) || this.#offBecause.has(library)) continue;
      hooks.isOn = !isTracing;
      if (isTracing) this.#say(`Skipping ${library.name}: ${openTelemetryPackage} traces it.`);
    }
  }

  /** For when the spans of OpenTelemetry's packages go elsewhere, and so repeat none of ours. */
  stopYielding(): void {
    this.#yields = false;
    for (const [library, hooks] of this.#hooks) hooks.isOn = !this.#offBecause.has(library);
  }

  /** The tracer for a scope of OpenTelemetry's API, which may be that of a library here. */
  tracerFor(scope: string, tracer: otel.Tracer): otel.Tracer {
    for (const [{ ownSpans }, hooks] of this.#hooks) {
      if (ownSpans?.scope === scope) return ownSpans.adapt(tracer, hooks);
    }
    return tracer;
  }

  #startLoader(): void {
    const needed = hookEsModulesInLoaderThread(this.#targets, this.options.script);
    if (needed) this.#say(`Started Node's loader thread, since the app may import ${needed}.`);
  }

  #patch({ package: name, version, file, module }: ModuleReport, isLate = false): void {
    this.#checkVersion(name, version);
    const matches = (hook: ModuleHook): boolean =>
      hook.package === name && hasFile(hook, file) && isInRange(version, hook.versions);
    for (const library of this.libraries) {
      for (const hook of library.modules?.filter(matches) ?? []) {
        const what = `${name} ${version}${name === library.name ? '' : `, for ${library.name}`}`;
        // Its variables are out of reach, but its exports are not.
        if (isLate && hook.bindings)
          this.#say(`Skipping ${what}: it loaded before the tracer did.`);
        else this.#apply(library, what, (hooks) => hook.patch(module as never, hooks, version));
      }
    }
  }

  #apply(library: Library, what: string, work: (hooks: Hooks) => void): void {
    const hooks = this.#hooks.get(library) as Hooks;
    const reason = this.#offBecause.get(library);
    if (reason !== undefined) {
      this.#say(`Skipping ${what}: ${reason}.`);
      return;
    }
    try {
      work(hooks);
      if (hooks.isOn) this.#say(`Hooked ${what}.`);
    } catch (fault) {
      // Half of a library's hooks could start spans that nothing ends.
      hooks.isOn = false;
      this.#offBecause.set(library, 'hooking it failed');
      const cause = fault instanceof Error ? fault.message : String(fault);
      this.tracer.diagnostics.warn(
        `${library.name} is not traced: could not hook ${what}: ${cause}`,
      );
    }
  }

  #checkVersion(name: string, version: string): void {
    const id = `${name} ${version}`;
    if (this.#checked.has(id)) return;
    this.#checked.add(id);
    const ranges = this.#targets.of(name).map(({ versions }) => versions);
    if (ranges.length === 0 || ranges.some((range) => isInRange(version, range))) return;
    const supported = new Set(ranges.map(([from, below]) => `from ${from} and below ${below}`));
    this.#say(`Skipping ${id}: supported versions are ${[...supported].join(', or ')}.`);
  }

  #say(message: string): void {
    if (this.#said.has(message)) return;
    this.#said.add(message);
    this.options.debug(message);
  }
}

/** Takes the reports that have come so far, and all later ones as they come. */
function receiveReports(receive: (report: ModuleReport) => void): void {
  const key = Symbol.for(REPORTS);
  const earlier: unknown = Reflect.get(globalThis, key);
  Reflect.set(globalThis, key, { push: receive });
  if (Array.isArray(earlier)) for (const report of earlier) receive(report);
}
