import type { Span } from './span';

/** On a span that was given a new id when its trace was read: the id that it was sent with. */
export const ORIGINAL_ID_KEY = 'spanline.original_span_id';

/** The id that the span's own process knows it by, and writes into its logs. */
export function originalIdOf({ attributes, spanId }: Span): string {
  const value = attributes.find(({ key }) => key === ORIGINAL_ID_KEY)?.value;
  return typeof value === 'string' && /^[\da-f]{16}$/.test(value) ? value : spanId;
}
