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

/** Escapes that are not UTF-8 become U+FFFD, as the specification asks. A stray `%` stays. */
function decode(value: string): string {
  return value.replace(/(?:%[\da-f]{2})+/gi, (run) =>
    Buffer.from(run.replaceAll('%', ''), 'hex').toString(),
  );
}
