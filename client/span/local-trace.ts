import { monotonicUs, wallClockOffsetUs } from './clock';
import type { SpanContext } from './span-context';

export const enum Flag {
  Sampled = 1,
  Debug = 2,
  Firehose = 8,
}

/**
 * What the spans of one trace share inside this process. The sampling decision lives here and not
 * in the immutable contexts, so that a late decision reaches the spans that have already started.
 */
export class LocalTrace {
  flags = 0;
  /** No sampler is asked again. */
  final = false;
  /** The caller sent ids but no decision, as B3 allows, so this process decides. */
  deferred = false;
  /** W3C's `tracestate`, passed on unread. */
  traceState = '';
  /** The first span of the trace in this process. */
  root: SpanContext | undefined = undefined;
  /** Spelled once for all of its spans. */
  traceIdText = '';
  #clockOffsetUs: number | undefined = undefined;
  #extendedState: Record<string, unknown> | undefined = undefined;

  nowUs(): number {
    const now = monotonicUs();
    this.#clockOffsetUs ??= wallClockOffsetUs(now);
    return now + this.#clockOffsetUs;
  }

  setFlag(flag: number, on: boolean): void {
    this.flags = on ? this.flags | flag : this.flags & ~flag;
  }

  isLocalRootSpan(context: SpanContext): boolean {
    return context.span0 === this.root?.span0 && context.span1 === this.root.span1;
  }

  /** Where a sampler keeps what it knows of this trace. */
  extendedState(): Record<string, unknown> {
    this.#extendedState ??= {};
    return this.#extendedState;
  }
}
