import type * as otel from '@opentelemetry/api';
import { isOwnTraffic } from '../own-traffic';
import type { Frame } from '../scope-manager';
import { MAX_BAGGAGE_ITEMS } from '../span/baggage';
import { Span } from '../span/span';
import { type Baggage, NO_BAGGAGE, SpanContext } from '../span/span-context';
import { fromOtelContext, otelContextOf } from './span-context';

/** Set by exporters around their own requests. The key is global, so it needs no SDK. */
export const SUPPRESSED = Symbol.for('OpenTelemetry SDK Context Key SUPPRESS_TRACING');
/** The span's baggage, as it was when it was copied into this context's. */
const COPIED_BAGGAGE = Symbol('spanline.copied-baggage');
/** What a request brought that had no ids: a debug id, or a decision. */
const WITHOUT_IDS = Symbol('spanline.without-ids');

/**
 * Translates between OpenTelemetry's contexts and the tracer's frames and span contexts.
 *
 * OpenTelemetry keeps baggage in the context, and OpenTracing in the span. A span starts with its
 * context's baggage; from then on the context learns only of the items that are new on the span. So
 * an item set through either API is seen by both, and one removed from a context stays removed.
 */
export class Contexts {
  // Read once: the API's exports are getters, which would cost each span more than its ids do.
  readonly trace: otel.TraceAPI;
  readonly #propagation: otel.PropagationAPI;
  readonly #root: otel.Context;

  constructor(api: typeof otel) {
    this.trace = api.trace;
    this.#propagation = api.propagation;
    this.#root = api.ROOT_CONTEXT;
  }

  ofFrame(frame: Frame): otel.Context {
    const { span, context = this.#root, ownsContext } = frame;
    if (!span && !frame.context) return context;
    const baggage = span?.ids.baggage ?? NO_BAGGAGE;
    if (ownsContext && baggage === NO_BAGGAGE) return context;
    if (frame.shown?.baggage !== baggage)
      frame.shown = { baggage, context: this.#show(frame, context) };
    return frame.shown.context;
  }

  spanIn(context: otel.Context): Span | undefined {
    const span = this.trace.getSpan(context);
    return span instanceof Span ? span : undefined;
  }

  isSuppressed(context: otel.Context): boolean {
    return isOwnTraffic() || context.getValue(SUPPRESSED) === true;
  }

  /**
   * What a span started in this context descends from. It has no ids if it brings only baggage.
   * @param ownBaggage what `baggageIn` gives, which the caller may need too
   */
  parentWith(
    context: otel.Context,
    ownBaggage: Baggage | undefined,
    asRoot = false,
  ): SpanContext | undefined {
    if (context === this.#root) return undefined;
    if (this.isSuppressed(context)) return SpanContext.untraced();
    const span = this.trace.getSpan(context);
    let ids = span instanceof Span ? span.ids : fromOtelContext(span?.spanContext());
    ids ??= context.getValue(WITHOUT_IDS) as SpanContext | undefined;
    const inherited = ids?.baggage ?? NO_BAGGAGE;
    if (!ownBaggage && inherited === NO_BAGGAGE) return asRoot ? undefined : ids;
    const added = span instanceof Span ? newItems(span, context) : [];
    const baggage = { ...ownBaggage, ...Object.fromEntries(added) };
    if (asRoot || !ids) return new SpanContext().copy(baggage, '', false);
    return ids.copy(baggage, ids.debugId, ids.isRemote());
  }

  parentIn(context: otel.Context): SpanContext | undefined {
    return this.parentWith(context, this.baggageIn(context));
  }

  /** The context's own baggage, without its span's. */
  baggageIn(context: otel.Context): Baggage | undefined {
    if (context === this.#root) return undefined;
    const entries = this.#propagation.getBaggage(context)?.getAllEntries();
    if (!entries) return undefined;
    const kept = entries.slice(0, MAX_BAGGAGE_ITEMS);
    return Object.fromEntries(kept.map(([key, { value }]) => [key, String(value)]));
  }

  /** The context with what `tracer.extract` has found. */
  withExtracted(context: otel.Context, ids: SpanContext): otel.Context {
    const withBaggage = this.#withItems(context, Object.entries(ids.baggage));
    if (ids.isValid) return this.trace.setSpanContext(withBaggage, otelContextOf(ids));
    return ids.debugId || ids.samplingFinalized
      ? withBaggage.setValue(WITHOUT_IDS, ids)
      : withBaggage;
  }

  #show({ span, ownsContext }: Frame, outer: otel.Context): otel.Context {
    if (!span) return this.trace.deleteSpan(outer);
    const context = ownsContext ? outer : this.trace.setSpan(outer, span);
    const { baggage } = span.ids;
    if (baggage === NO_BAGGAGE) return context;
    const items = ownsContext ? newItems(span, context) : Object.entries(baggage);
    return this.#withItems(context, items).setValue(COPIED_BAGGAGE, baggage);
  }

  #withItems(context: otel.Context, items: [string, string][]): otel.Context {
    if (items.length === 0) return context;
    const propagation = this.#propagation;
    const entries = Object.fromEntries([
      ...(propagation.getBaggage(context)?.getAllEntries() ?? []),
      ...items.map(([key, value]) => [key, { value }]),
    ]);
    return propagation.setBaggage(context, propagation.createBaggage(entries));
  }
}

/** The span's items that are not yet in the context. */
function newItems(span: Span, context: otel.Context): [string, string][] {
  const copied = context.getValue(COPIED_BAGGAGE) as Baggage | undefined;
  return Object.entries(span.ids.baggage).filter(
    ([key, value]) => value !== copied?.[key] && value !== span.contextBaggage?.[key],
  );
}
