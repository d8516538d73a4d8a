import type * as otel from '@opentelemetry/api';
import type { Hooks } from './hooks';

/** What to hook in one library, and how its calls become spans. */
export interface Library {
  /** As the settings and the debug output call it: the package that apps install. */
  readonly name: string;
  /**
   * OpenTelemetry's packages that make the same spans, without `@opentelemetry/instrumentation-`.
   * While the app runs one of them, this library's hooks do nothing.
   */
  readonly openTelemetry?: readonly string[];
  readonly modules?: readonly ModuleHook[];
  /** For what needs no module to load: Node's own modules, and diagnostics channels. */
  start?(hooks: Hooks): void;
  /** For a library that makes spans itself through OpenTelemetry's API, under this scope's name. */
  readonly ownSpans?: {
    readonly scope: string;
    /** Gives the tracer that it gets in place of `tracer`. Called even while the library is off. */
    adapt(tracer: otel.Tracer, hooks: Hooks): otel.Tracer;
  };
}

/** Names one module of a package, in each of its builds. It is plain data: threads share it. */
export interface ModuleTarget {
  readonly package: string;
  /** The lowest version that is supported, and the lowest that no longer is: `['8.0.3', '9']`. */
  readonly versions: readonly [from: string, below: string];
  /** Paths within the package. */
  readonly commonJs?: readonly string[];
  /** Of builds that Node itself loads. Where it has no synchronous hooks, these cost a thread. */
  readonly esModules?: readonly string[];
  /** Of ES builds that only bundlers choose. */
  readonly bundled?: readonly string[];
  /**
   * Top-level variables of the module that `patch` reads, exported or not. To assign one too, end
   * its name with `=`. On Node 20, `require` of an ES module shows only its exports, read-only.
   */
  readonly bindings?: readonly string[];
  /** Whether its variables have been renamed. `bindings` then go by the names that it exports. */
  readonly isMinified?: boolean;
}

export interface ModuleHook extends ModuleTarget {
  /**
   * Called as the module's last statement, once for each copy. If it throws, the library is off.
   * @param module has the `bindings`, and in CommonJS also `exports`, which can be assigned
   */
  patch(module: never, hooks: Hooks, version: string): void;
}
