import type { Attribute } from '../../../../proto/span';
import { valueText } from '../../../../proto/value-text';
import { termOf } from '../../../../query-language/print';
import { searchPath } from '../../navigation/routes';
import { ANY_TIME, LOOKBACKS, parseLookback } from '../../time/time-range';

/** Percent-encoded, a query of this length still fits the request line that servers take. */
const MAX_QUERY_LENGTH = 1000;
const MIN_LOOKBACK_US = 3600e6;

/** Nothing for a value that is too long to ask for. */
export function termFor({ key, value }: Attribute): string | undefined {
  const text = valueText(value);
  return key.length + text.length > MAX_QUERY_LENGTH ? undefined : termOf(key, text);
}

/** A search that goes back far enough to find a span that started at this time. */
export function searchReaching(startUs: number, query: string | undefined): string | undefined {
  if (!query || query.length > MAX_QUERY_LENGTH) return undefined;
  // With room to spare, for the time until the click and for this computer's clock.
  const neededUs = Math.max(MIN_LOOKBACK_US, (Date.now() * 1000 - startUs) * 1.5);
  const lookback = LOOKBACKS.find((each) => (parseLookback(each)?.us ?? 0) >= neededUs);
  return searchPath({ q: query, lookback: lookback ?? ANY_TIME });
}
