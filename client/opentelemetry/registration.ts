import type * as otel from '@opentelemetry/api';
import { FORMAT_HTTP_HEADERS } from 'opentracing';
import { entriesOf, removeChanged } from '../propagation/carrier';
import type { TextCarrier } from '../propagation/codec';
import { headerChanges } from '../propagation/header-changes';
import { INJECT } from '../propagation/header-merger';
import { type Frame, newFrame, type ScopeManager } from '../scope-manager';
import type { SpanContext } from '../span/span-context';
import type { RegisterOptions } from '../tracer-options';
import { Contexts } from './contexts';
import { type BridgedTracer, Provider } from './provider';

export interface Registration {
  /** The parent that OpenTelemetry's context gives to a span that is started in this frame. */
  parentIn(frame: Frame): SpanContext | undefined;
  undo(): void;
}

/** All copies of version 1 of the API keep what is registered here. */
export const REGISTRY = Symbol.for('opentelemetry.js.api.1');
/** Under `register`, the registry shows defaults too. This key gives what it really holds. */
export const REGISTERED = Symbol.for('spanline.registered.v1');
const PARTS = { trace: 'tracer provider', context: 'context manager', propagation: 'propagator' };

type Registry = { readonly version: string } & Partial<Record<keyof typeof PARTS, unknown>>;

/** Installs all three parts or none: spans of one tracer in another's contexts would fall apart. */
export function register(
  tracer: BridgedTracer,
  options: RegisterOptions,
): Registration | undefined {
  const refuse = (reason: string): undefined => {
    tracer.diagnostics.warn(`The tracer was not registered with OpenTelemetry: ${reason}`);
  };
  const api = options.api ?? installedApi();
  if (!api) return refuse('@opentelemetry/api is not installed. Install it beside this package.');
  const shown = Reflect.get(globalThis, REGISTRY);
  const registry: Registry | undefined = shown?.[REGISTERED] ?? shown;
  const taken = Object.entries(PARTS).find(([part]) => registry?.[part as keyof typeof PARTS]);
  if (taken) return refuse(`another ${taken[1]} came first. Remove that SDK or registration.`);

  const contexts = new Contexts(api);
  if (!api.context.setGlobalContextManager(new ContextManager(tracer.scopeManager, contexts))) {
    return refuse(
      `another copy of @opentelemetry/api, version ${registry?.version}, is in use. Run "npm dedupe", or pass that copy: tracer.register({ api }).`,
    );
  }
  api.propagation.setGlobalPropagator(new Propagator(tracer, contexts));
  api.trace.setGlobalTracerProvider(new Provider(tracer, contexts));
  tracer.formats.addW3cDefault();
  return {
    parentIn: (frame) => contexts.parentIn(contexts.ofFrame(frame)),
    undo(): void {
      api.trace.disable();
      api.propagation.disable();
      api.context.disable();
    },
  };
}

/** Loaded only here, so that a program that does not use it never pays for it. */
export function installedApi(): typeof otel | undefined {
  try {
    return require('@opentelemetry/api');
  } catch {
    return undefined;
  }
}

/** The scope manager, as OpenTelemetry sees it. Both APIs have one active span. */
export class ContextManager implements otel.ContextManager {
  constructor(
    private readonly scopeManager: ScopeManager,
    private readonly contexts: Contexts,
  ) {}

  active(): otel.Context {
    return this.contexts.ofFrame(this.scopeManager.frame());
  }

  with<Args extends unknown[], Work extends (...args: Args) => ReturnType<Work>>(
    context: otel.Context,
    work: Work,
    self?: ThisParameterType<Work>,
    ...args: Args
  ): ReturnType<Work> {
    return this.scopeManager.run(this.#frameOf(context), () => work.apply(self, args));
  }

  bind<Target>(context: otel.Context, target: Target): Target {
    return this.scopeManager.bindFrame(target, this.#frameOf(context));
  }

  enable(): this {
    return this;
  }

  disable(): this {
    return this;
  }

  #frameOf(explicit: otel.Context | undefined): Frame {
    const context = typeof explicit?.getValue === 'function' ? explicit : this.active();
    return newFrame(this.contexts.spanIn(context), context, true);
  }
}

/** The tracer's codec for HTTP headers, so that both APIs write and read the same ones. */
export class Propagator implements otel.TextMapPropagator {
  constructor(
    private readonly tracer: BridgedTracer,
    private readonly contexts: Contexts,
  ) {}

  inject(context: otel.Context, carrier: unknown, setter: otel.TextMapSetter): void {
    try {
      if (this.contexts.isSuppressed(context)) return;
      // The API has no getter here, so only a plain object can be read. Most carriers are one.
      const readable = isPlainObject(carrier) ? carrier : {};
      const parent = this.contexts.parentIn(context);
      const given = entriesOf(readable);
      const changes = headerChanges(this.tracer, parent, FORMAT_HTTP_HEADERS, given, INJECT);
      removeChanged(readable, changes);
      for (const [name, value] of changes) {
        if (value !== undefined) setter.set(carrier, name, value as string);
      }
    } catch (error) {
      this.tracer.diagnostics.error('Could not inject a span context', error);
    }
  }

  extract(context: otel.Context, carrier: unknown, getter: otel.TextMapGetter): otel.Context {
    try {
      const headers: Record<string, unknown> = {};
      // Some getters cannot list their keys.
      const listed = getter.keys(carrier);
      for (const name of listed.length > 0 ? listed : this.fields()) {
        const value = getter.get(carrier, name);
        if (value !== undefined && name !== '__proto__') headers[name] = value;
      }
      const ids = this.tracer.extract(FORMAT_HTTP_HEADERS, headers);
      return ids ? this.contexts.withExtracted(context, ids) : context;
    } catch (error) {
      this.tracer.diagnostics.error('Could not extract a span context', error);
      return context;
    }
  }

  fields(): string[] {
    return this.tracer.formats.headerNames();
  }
}

function isPlainObject(value: unknown): value is TextCarrier {
  if (typeof value !== 'object' || value === null) return false;
  return [Object.prototype, null].includes(Object.getPrototypeOf(value));
}
