import { channel } from 'node:diagnostics_channel';
import Module, { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import { requireFrom } from '../opentelemetry/api-copies';
import type { Hooks } from './hooks';
import type { Library } from './library';

/** What is read of an instance of OpenTelemetry's `InstrumentationBase`. */
interface Instrumentation {
  readonly instrumentationName: string;
  readonly _modules?: readonly ModuleDefinition[];
  isEnabled(): boolean;
  getModuleDefinitions(): readonly ModuleDefinition[];
}

interface ModuleDefinition {
  readonly name: string;
  /** Set once a version that it supports has been patched. */
  readonly moduleExports?: unknown;
  readonly files?: readonly { readonly moduleExports?: unknown }[];
}

type Listener = (openTelemetryPackage: string, isTracing: boolean) => void;

/**
 * Tells which of OpenTelemetry's packages are at work, on our tracer or on the app's own SDK. One
 * that is loaded but has patched nothing, for want of its loader or of support for a version, is not.
 */
export function watchOpenTelemetryPackages(listener: Listener): Library {
  const afterwards = (self: Instrumentation) => ({
    returned(): void {
      const modules = self._modules ?? [];
      const isPatched = (module: ModuleDefinition): boolean =>
        [module, ...(module.files ?? [])].some(({ moduleExports }) => moduleExports);
      // One that names no module listens to diagnostics channels.
      const hasPatched = modules.length === 0 || modules.some(isPatched);
      listener(self.instrumentationName, self.isEnabled() && hasPatched);
    },
  });
  return {
    name: '@opentelemetry/instrumentation',
    modules: [
      {
        package: '@opentelemetry/instrumentation',
        versions: ['0.40', '1'],
        commonJs: [
          'build/src/platform/node/instrumentation.js',
          'dist/platform/node/instrumentation.cjs',
        ],
        patch({ exports }: { exports: { InstrumentationBase: typeof Object } }, hooks: Hooks) {
          for (const method of ['_onRequire', 'enable', 'disable']) {
            hooks.wrap(exports.InstrumentationBase.prototype, method, afterwards);
          }
          // An SDK that was preloaded first has set these two up already.
          if (isWrapped(require('node:http').Server.prototype.emit))
            listener(`${PREFIX}http`, true);
          if (isUndiciTraced()) listener(`${PREFIX}undici`, true);
        },
      },
    ],
  };
}

const PREFIX = '@opentelemetry/instrumentation-';

/** By its listener's name, since others listen to that channel too, and make no spans. */
function isUndiciTraced(): boolean {
  const listeners: (() => void)[] =
    Reflect.get(channel('undici:request:create'), '_subscribers') ?? [];
  return listeners.some(({ name }) => name === 'bound onRequestCreated');
}

function isWrapped(method: object): boolean {
  return Reflect.get(method, '__wrapped') === true;
}

/**
 * Starts every instrumentation that the package exports. They find the tracer through the API.
 * Throws if there is none.
 */
export function startOpenTelemetryPackage(name: string, script: string | undefined): string[] {
  const load = requireFrom(script);
  const classes = new Set(Object.values(load(name)).filter(isInstrumentationClass));
  if (classes.size === 0) throw new Error('it exports no instrumentation');
  return [...classes].flatMap((Class) => new Class().getModuleDefinitions().map((one) => one.name));
}

function isInstrumentationClass(value: unknown): value is new () => Instrumentation {
  return typeof value === 'function' && typeof value.prototype?.getModuleDefinitions === 'function';
}

/** OpenTelemetry's packages see an `import` only through a loader of their own. */
export function startOpenTelemetryLoader(
  name: string,
  script: string | undefined,
  modules: string[],
): void {
  const fromPackage = createRequire(requireFrom(script).resolve(name));
  const loader = fromPackage.resolve('@opentelemetry/instrumentation/hook.mjs');
  Module.register(pathToFileURL(loader), { data: { include: modules } });
}
