import type { Metrics } from '../diagnostics/metrics';
import type { SpanContext } from './span-context';

export interface BaggageRestriction {
  readonly keyAllowed: boolean;
  readonly maxValueLength: number;
}

export interface BaggageRestrictionManager {
  getRestriction(service: string, key: string): BaggageRestriction;
  close?(): void;
}

export const DEFAULT_RESTRICTION: BaggageRestriction = { keyAllowed: true, maxValueLength: 2048 };

/** The limit of W3C's baggage header. It applies both to setting and to extracting. */
export const MAX_BAGGAGE_ITEMS = 180;

/** Headers lose their case on the way, and some proxies drop those with an underscore. */
export function normalizeBaggageKey(key: string): string {
  return key.replaceAll('_', '-').toLowerCase();
}

/** Other tracers do not normalize, so an item that came in is also looked up by its exact key. */
export function baggageItem(context: SpanContext, key: string): string | undefined {
  const { baggage } = context;
  const variants = [normalizeBaggageKey(key), key, key.toLowerCase()];
  const found = variants.find((variant) => Object.hasOwn(baggage, variant));
  return found === undefined ? undefined : baggage[found];
}

/** The span's context with the item, as far as the restriction allows. The span logs the change. */
export function withBaggage(
  span: { context(): SpanContext; log(fields: object): void },
  [key, fullValue]: [string, string],
  restriction: BaggageRestriction,
  metrics: Metrics,
): SpanContext {
  const context = span.context();
  const overrides = Object.hasOwn(context.baggage, key);
  const fits = overrides || Object.keys(context.baggage).length < MAX_BAGGAGE_ITEMS;
  const allowed = restriction.keyAllowed && fits;
  const value = allowed ? fullValue.slice(0, restriction.maxValueLength) : fullValue;
  const truncated = value.length < fullValue.length;
  if (context.isSampled()) {
    span.log({
      event: 'baggage',
      key,
      value,
      ...(allowed && overrides && { override: 'true' }),
      ...(truncated && { truncated: 'true' }),
      ...(!allowed && { invalid: 'true' }),
    });
  }
  if (truncated) metrics.baggageTruncate.increment(1);
  (allowed ? metrics.baggageUpdateSuccess : metrics.baggageUpdateFailure).increment(1);
  return allowed ? context.withBaggageItem(key, value) : context;
}
