import { isMainThread, parentPort } from 'node:worker_threads';
import type { Tracer } from '../tracer';
import { Hooks } from './hooks';
import type { InstrumentationSettings, Library, ModuleHook } from './library';
import { hookCommonJs, loadedAlready } from './loading/commonjs';
import { hasSynchronousHooks, hookEsModulesInThread, LoaderThread } from './loading/es-modules';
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
  /** Each message of the debug output is said once. There are a few for each package. */
  readonly #said = new Set<string>();

  constructor(
    private readonly tracer: Tracer,
    private readonly libraries: readonly Library[],
    private readonly options: InstrumenterOptions,
  ) {
    for (const library of libraries) {
      this.#hooks.set(library, new Hooks(library.name, tracer, options));
      if (options.disabled.includes(library.name))
        this.#offBecause.set(library, 'SPANLINE_DISABLED_LIBRARIES names it');
    }
    this.#targets = new ModuleTargets(libraries.flatMap(({ modules }) => modules ?? []));
  }

  start(): void {
    for (const library of this.libraries) {
      if (library.start) this.#apply(library, library.name, (hooks) => library.start?.(hooks));
    }
    const loaded = (report: ModuleReport): void => this.#patch(report);
    for (const report of loadedAlready(this.#targets)) loaded(report);
    receiveReports(loaded);

    const isSynchronous = hasSynchronousHooks();
    // `--require` also runs on the loader thread, which has no port and must not start another.
    const needsThread = !isSynchronous && (isMainThread || parentPort !== null);
    const thread = needsThread
      ? new LoaderThread(this.#targets, this.options.script, this.options.debug)
      : undefined;
    const listener = {
      compiling: (source: string, path: string) => thread?.consider(source, path),
      sawPackage: (name: string, version: string) => this.#checkVersion(name, version),
      loaded,
      failed: (fault: unknown) => this.tracer.diagnostics.error('Could not hook a module', fault),
    };
    hookCommonJs(this.#targets, listener, isSynchronous);
    if (isSynchronous) hookEsModulesInThread(this.#targets);
    else thread?.considerEntry();
  }

  /** Turns off the libraries that one of OpenTelemetry's packages traces, or turns them on again. */
  yieldTo(openTelemetryPackage: string, isTracing: boolean): void {
    const suffix = openTelemetryPackage.replace(/^@opentelemetry\/instrumentation-/, '');
    for (const [library, hooks] of this.#hooks) {
      if (!library.openTelemetry?.includes(suffix) || this.#offBecause.has(library)) continue;
      hooks.isOn = !isTracing;
      if (isTracing) this.#say(`Skipping ${library.name}: ${openTelemetryPackage} traces it.`);
    }
  }

  #patch({ package: name, version, file, module }: ModuleReport): void {
    this.#checkVersion(name, version);
    const matches = (hook: ModuleHook): boolean =>
      hook.package === name && hasFile(hook, file) && isInRange(version, hook.versions);
    for (const library of this.libraries) {
      for (const hook of library.modules?.filter(matches) ?? []) {
        const what = `${name} ${version}${name === library.name ? '' : `, for ${library.name}`}`;
        this.#apply(library, what, (hooks) => hook.patch(module as never, hooks, version));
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
    const ranges = this.#targets.of(name).map(({ versions }) => versions);
    if (ranges.length === 0 || ranges.some((range) => isInRange(version, range))) return;
    const supported = new Set(ranges.map(([from, below]) => `from ${from} and below ${below}`));
    this.#say(
      `Skipping ${name} ${version}: supported versions are ${[...supported].join(', or ')}.`,
    );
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
