import type * as otel from '@opentelemetry/api';
import { type Frame, newFrame, type ScopeManager } from '../scope-manager';
import type { Contexts } from './contexts';

/** The scope manager, as OpenTelemetry sees it. Both APIs have one active span. */
export class ContextManager implements otel.ContextManager {
  constructor(
    private readonly scopeManager: ScopeManager,
    private readonly contexts: Contexts,
  ) {}

  active(): otel.Context {
    return this.contexts.ofFrame(this.scopeManager.frame());
  }

  with<Args extends unknown[], Work extends (...words: Args) => ReturnType<Work>>(
    context: otel.Context,
    work: Work,
    self?: ThisParameterType<Work>,
    ...words: Args
  ): ReturnType<Work> {
    return this.scopeManager.run(this.#frameOf(context), () => work.apply(self, words));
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
