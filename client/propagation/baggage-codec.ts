import { MAX_BAGGAGE_ITEMS } from '../span/baggage';
import { SpanContext } from '../span/span-context';
import type { TextCarrier, TextCodec } from './codec';
import { findHeader, isToken, listText, percentEncode } from './header-text';

/** What the specification asks every system to carry. An item that does not fit is left out. */
const MAX_HEADER_BYTES = 8192;

/** W3C's `baggage` header. */
export class BaggageCodec implements TextCodec {
  inject(context: SpanContext, carrier: TextCarrier): void {
    const { baggage } = context;
    let header = '';
    for (const key in baggage) {
      if (!isToken(key)) continue;
      const properties = context._samplingState.baggageProperties?.get(key) ?? '';
      const member = `${header && ','}${key}=${percentEncode(String(baggage[key]))}${properties}`;
      if (header.length + member.length <= MAX_HEADER_BYTES) header += member;
    }
    if (header !== '') carrier.baggage = header;
  }

  extract(carrier: TextCarrier): SpanContext | undefined {
    const header = listText(findHeader(carrier, 'baggage'));
    if (!header) return undefined;
    const items = new Map<string, string>();
    const properties = new Map<string, string>();
    let remainingBytes = MAX_HEADER_BYTES + 1;
    for (const member of header.split(',', 4 * MAX_BAGGAGE_ITEMS)) {
      const [pair, ...rest] = member.split(';');
      const equals = pair.indexOf('=');
      const key = pair.slice(0, Math.max(equals, 0)).trim();
      if (!isToken(key) || member.length >= remainingBytes || items.size >= MAX_BAGGAGE_ITEMS)
        continue;
      remainingBytes -= member.length + 1;
      items.set(key, decode(pair.slice(equals + 1).trim()));
      const tail = rest.map((property) => `;${property.trim()}`).join('');
      // They are written into a header again as they are, so they must be valid in one.
      if (tail !== '' && /^[ -~]+$/.test(tail)) properties.set(key, tail);
    }
    const context = new SpanContext().copy(Object.fromEntries(items), '', false);
    if (properties.size > 0) context._samplingState.baggageProperties = properties;
    return context;
  }
}

/**
 * The application's header, as it was written, and then the members of ours that it lacks and that
 * fit. Undefined if that changes nothing, or if the application's is not W3C's baggage.
 * @param outdated the lower-case keys for which ours replace the application's
 */
export function mergeBaggageHeaders(
  given: unknown,
  ours: string,
  outdated: ReadonlySet<string>,
): string | undefined {
  const text = listText(given);
  const members = text?.split(',').filter((member) => member.trim() !== '');
  if (!members?.every((member) => isToken(keyOf(member)))) return undefined;
  const kept = members.filter((member) => !outdated.has(keyOf(member)));
  const keys = new Set(kept.map(keyOf));
  let bytes = kept.join(',').length;
  for (const member of ours.split(',')) {
    const fits = kept.length < MAX_BAGGAGE_ITEMS && bytes + 1 + member.length <= MAX_HEADER_BYTES;
    if (keys.has(keyOf(member)) || !fits) continue;
    kept.push(member);
    bytes += 1 + member.length;
  }
  return kept.join(',') === members.join(',') ? undefined : kept.join(',');
}

/** In lower case, because Jaeger's headers make one item of keys that differ only in case. */
function keyOf(member: string): string {
  return member
    .slice(0, Math.max(member.indexOf('='), 0))
    .trim()
    .toLowerCase();
}

/** Escapes that are not UTF-8 become U+FFFD, as the specification asks. A stray `%` stays. */
function decode(value: string): string {
  return value.replace(/(?:%[\da-f]{2})+/gi, (run) =>
    Buffer.from(run.replaceAll('%', ''), 'hex').toString(),
  );
}
