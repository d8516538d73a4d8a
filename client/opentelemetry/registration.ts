import type * as otel from '@opentelemetry/api';
import type { Frame } from '../scope-manager';
import type { SpanContext } from '../span/span-context';
import type { RegisterOptions } from '../tracer-options';
import { ContextManager } from './context-manager';
import { Contexts } from './contexts';
import { Propagator } from './propagator';
import { type BridgedTracer, Provider } from './provider';

export interface Registration {
  /** The parent that OpenTelemetry's context gives to a span that is started in this frame. */
  parentIn(frame: Frame): SpanContext | undefined;
  undo(): void;
}

/** All copies of version 1 of the API keep what is registered here. */
const REGISTRY = Symbol.for('opentelemetry.js.api.1');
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
  const registry = (globalThis as { [REGISTRY]?: Registry })[REGISTRY];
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
function installedApi(): typeof otel | undefined {
  try {
    return require('@opentelemetry/api');
  } catch {
    return undefined;
  }
}
