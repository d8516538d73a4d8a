import { AsyncLocalStorage } from 'node:async_hooks';
import type * as otel from '@opentelemetry/api';
import { hideOwnTrafficWith } from '../own-traffic';
import { type Frame, newFrame, type OtherContext } from '../scope-manager';
import type { Span } from '../span/span';
import type { Tracer } from '../tracer';
import { callerVersion, loadApi } from './api-copies';
import { Contexts, SUPPRESSED } from './contexts';
import { Provider } from './provider';
import { ContextManager, Propagator, REGISTERED, REGISTRY } from './registration';

/*
 * Puts the tracer behind `@opentelemetry/api` for as long as the app registers nothing itself.
 *
 * All copies of the API share one object on `globalThis`, and refuse to replace a part that it has.
 * So registering as usual would break an SDK that starts later. Instead, the object is a proxy that
 * answers with our parts where it has none. It looks empty to a copy that is about to register,
 * which gives itself away by assigning the global first. The API is not loaded until it is used.
 */

/** A copy accepts a registry of its own minor version or a later one. */
const ANY_VERSION = '1.999.0';

interface Parts {
  trace?: otel.TracerProvider;
  context?: otel.ContextManager;
  propagation?: otel.TextMapPropagator;
}

type Registry = Parts & { version?: string };

export interface DefaultRegistrationOptions {
  /** The app's entry script, whose copy of the API is preferred. */
  readonly script: string | undefined;
  /** Called when the app's own tracer provider takes over. */
  onOtherProvider(): void;
  /** Called when that is Sentry's, whose spans never reach Spanline. */
  onSentry(): void;
  /** May change the tracer that a scope gets. */
  adapt(scope: string, tracer: otel.Tracer): otel.Tracer;
}

export function registerByDefault(tracer: Tracer, options: DefaultRegistrationOptions): void {
  // A copy: the API makes its version read-only, and a proxy must not misreport such a property.
  const earlier: Registry | undefined = Reflect.get(globalThis, REGISTRY);
  const registered: Registry = { ...earlier, version: earlier?.version };
  let loaded: { parts: Parts; contexts?: Contexts } | undefined;
  const load = () => {
    loaded ??= bridge(tracer, registered, options);
    return loaded;
  };
  function adopt(part: string | symbol): void {
    if (part === 'trace' && !tracer.isRegistering) options.onOtherProvider();
    if (part !== 'context' || tracer.isRegistering) return;
    const isSentry = registered.context?.constructor.name.startsWith('Sentry');
    const contexts = isSentry ? undefined : load().contexts;
    if (isSentry) options.onSentry();
    if (contexts) tracer.scopeManager.follow(new OtherManager(registered, contexts));
    hideOwnTrafficWith((start) => {
      const manager = registered.context;
      return manager ? manager.with(manager.active().setValue(SUPPRESSED, true), start) : start();
    });
  }
  for (const part of Object.keys(registered)) adopt(part);

  let isRegistering = false;
  const registry = new Proxy(registered, {
    get(target, key) {
      if (key === REGISTERED) return target;
      if (key === 'version') {
        if (!isRegistering) return ANY_VERSION;
        target.version ??= callerVersion(options.script);
      }
      const value = Reflect.get(target, key);
      if (value !== undefined || isRegistering) return value;
      return key === 'trace' || key === 'context' || key === 'propagation'
        ? load().parts[key]
        : undefined;
    },
    set(target, key, value) {
      isRegistering = false;
      Reflect.set(target, key, value);
      adopt(key);
      return true;
    },
  });
  Object.defineProperty(globalThis, REGISTRY, {
    configurable: true,
    get() {
      isRegistering = false;
      return registry;
    },
    set(value) {
      if (value === registry) isRegistering = true;
      else Object.defineProperty(globalThis, REGISTRY, { value, writable: true });
    },
  });
}

function bridge(tracer: Tracer, registered: Parts, { script, adapt }: DefaultRegistrationOptions) {
  const api = loadApi(script);
  if (!api) return { parts: {} };
  const contexts = new Contexts(api);
  tracer.defaultRegistration = { parentIn: (frame) => contexts.parentIn(contexts.ofFrame(frame)) };
  const parts: Parts = {
    trace: new DefaultProvider(new Provider(tracer, contexts), registered, adapt),
    context: new ContextManager(tracer.scopeManager, contexts),
    propagation: new Propagator(tracer, contexts),
  };
  return { parts, contexts };
}

/** Modules get their tracers as they load, which is often before the app's SDK has started. */
class DefaultProvider implements otel.TracerProvider {
  constructor(
    private readonly own: Provider,
    private readonly registered: Parts,
    private readonly adapt: DefaultRegistrationOptions['adapt'],
  ) {}

  /** The API's own provider has this, and libraries call it to flush. */
  getDelegate(): otel.TracerProvider {
    const other = this.registered.trace as Partial<DefaultProvider> | undefined;
    return other?.getDelegate?.() ?? this.own;
  }

  getTracer(name: string, version?: string, options?: otel.TracerOptions): otel.Tracer {
    const own = this.adapt(name, this.own.getTracer(name, version));
    let other: otel.Tracer | undefined;
    const current = (): otel.Tracer => {
      other ??= this.registered.trace?.getTracer(name, version, options);
      return other ?? own;
    };
    return {
      startSpan: (...args) => current().startSpan(...args),
      startActiveSpan: (...args: unknown[]) => {
        const tracer = current();
        return Reflect.apply(tracer.startActiveSpan, tracer, args);
      },
    };
  }
}

/**
 * Lets our spans descend from those of the app's own SDK. Its context is only read: as children of
 * our spans, its own would obey our sampler, and lack their parent wherever else it exports them.
 */
class OtherManager implements OtherContext {
  /** The other context at the time our frame was entered. A span that it got since is the inner one. */
  readonly #outer = new AsyncLocalStorage<otel.Span | undefined>();

  constructor(
    private readonly registered: Parts,
    private readonly contexts: Contexts,
  ) {}

  innermost(own: Frame): Frame {
    const context = this.registered.context?.active();
    if (!context) return own;
    const span = this.contexts.trace.getSpan(context);
    const isInner = span && span !== this.#outer.getStore() && !leavesTrace(own.span, span);
    return isInner || this.contexts.isSuppressed(context)
      ? newFrame(this.contexts.spanIn(context), context, true)
      : own;
  }

  enter<Result>(callback: () => Result): Result {
    const context = this.registered.context?.active();
    return this.#outer.run(context && this.contexts.trace.getSpan(context), callback);
  }
}

/** Below a span of ours, the SDK starts traces of its own. Ours stays whole if we do not follow. */
function leavesTrace(own: Span | undefined, other: otel.Span): boolean {
  return own !== undefined && own.spanContext().traceId !== other.spanContext().traceId;
}
