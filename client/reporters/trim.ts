import type { FlatTags, TagValue } from '../../proto/flat-span';
import { WARNING_KEY } from '../../proto/warnings';
import type { SpanRecord } from '../span/record';

const SHORTEST_CUT = 32;

/**
 * Ever smaller copies of a span that is too large to send, each marked as trimmed. First the longest
 * values are cut, since one huge value is the usual cause; then logs, references and tags are left out.
 */
export function* smallerCopies(span: SpanRecord, maxBytes: number): Generator<SpanRecord> {
  const warning = `The span was trimmed to fit into ${maxBytes} bytes.`;
  for (let length = maxBytes; length > SHORTEST_CUT; ) {
    length = Math.max(SHORTEST_CUT, Math.floor(length * 0.75));
    yield copy(span, length, Number.POSITIVE_INFINITY, warning);
  }
  for (let count = 512; count >= 1; count /= 2) yield copy(span, SHORTEST_CUT, count, warning);
}

function copy(span: SpanRecord, maxLength: number, maxCount: number, warning: string): SpanRecord {
  const cutAll = (tags: FlatTags, count: number): TagValue[] =>
    tags.slice(0, count * 2).map((item) => cut(item, maxLength));
  // Tags say more than logs do, and the one that marks an error is often set last.
  const tags = cutAll(span.tags, maxCount * 8);
  const errorAt = span.tags.findLastIndex((key, at) => at % 2 === 0 && key === 'error');
  if (errorAt >= tags.length) tags.push('error', cut(span.tags[errorAt + 1], maxLength));
  if (!tags.includes(warning)) tags.push(WARNING_KEY, warning);
  return {
    ids: span.ids,
    name: cut(span.name, Math.max(maxLength, 256)) as string,
    flags: span.flags,
    startUs: span.startUs,
    durationUs: span.durationUs,
    integers: span.integers,
    tags,
    references: span.references.slice(0, maxCount).map((reference) => ({
      ...reference,
      attributes: reference.attributes && cutAll(reference.attributes, maxCount),
    })),
    logs: span.logs
      .slice(0, maxCount)
      .map(({ timeUs, fields }) => ({ timeUs, fields: cutAll(fields, maxCount * 8) })),
  };
}

function cut(value: TagValue, maxLength: number): TagValue {
  if (Array.isArray(value)) {
    const json = JSON.stringify(value);
    return json.length <= maxLength ? value : cut(json, maxLength);
  }
  if (typeof value !== 'string' && !(value instanceof Uint8Array)) return value;
  if (value.length <= maxLength) return value;
  // Both are copied: a slice would keep the whole huge value alive.
  if (typeof value === 'string') return Buffer.from(`${value.slice(0, maxLength)}…`).toString();
  return new Uint8Array(value.subarray(0, maxLength));
}
