import type { FlatTags, TagValue } from '../../proto/flat-span';
import { WARNING_KEY } from '../../proto/warnings';
import type { SpanRecord } from '../span/record';

const MIN_VALUE_LENGTH = 32;

/**
 * Progressively smaller copies of a span that is too large to send, each marked as trimmed. First the longest
 * values are cut, since one huge value is the usual cause; then logs, references and tags are left out.
 */
export function* smallerCopies(span: SpanRecord, maxBytes: number): Generator<SpanRecord> {
  const warning = `The span was trimmed to fit into ${maxBytes} bytes.`;
  for (let length = maxBytes; length > MIN_VALUE_LENGTH; ) {
    length = Math.max(MIN_VALUE_LENGTH, Math.floor(length * 0.75));
    yield copy(span, length, Number.POSITIVE_INFINITY, warning);
  }
  for (let count = 512; count >= 1; count /= 2) yield copy(span, MIN_VALUE_LENGTH, count, warning);
}

function copy(span: SpanRecord, maxLength: number, maxCount: number, warning: string): SpanRecord {
  const truncateAll = (tags: FlatTags, count: number): TagValue[] =>
    tags.slice(0, count * 2).map((item) => truncate(item, maxLength));
  // Tags say more than logs do, and the one that marks an error is often set last.
  const tags = truncateAll(span.tags, maxCount * 8);
  const errorAt = span.tags.findLastIndex((key, at) => at % 2 === 0 && key === 'error');
  if (errorAt >= tags.length) tags.push('error', truncate(span.tags[errorAt + 1], maxLength));
  if (!tags.includes(warning)) tags.push(WARNING_KEY, warning);
  return {
    ids: span.ids,
    name: truncate(span.name, Math.max(maxLength, 256)) as string,
    flags: span.flags,
    startUs: span.startUs,
    durationUs: span.durationUs,
    integers: span.integers,
    tags,
    references: span.references.slice(0, maxCount).map((reference) => ({
      ...reference,
      attributes: reference.attributes && truncateAll(reference.attributes, maxCount),
    })),
    logs: span.logs
      .slice(0, maxCount)
      .map(({ timeUs, fields }) => ({ timeUs, fields: truncateAll(fields, maxCount * 8) })),
  };
}

function truncate(value: TagValue, maxLength: number): TagValue {
  if (Array.isArray(value)) {
    const json = JSON.stringify(value);
    return json.length <= maxLength ? value : truncate(json, maxLength);
  }
  if (typeof value !== 'string' && !(value instanceof Uint8Array)) return value;
  if (value.length <= maxLength) return value;
  // Both are copied: a slice would keep the whole huge value alive.
  if (typeof value === 'string') return Buffer.from(`${value.slice(0, maxLength)}…`).toString();
  return new Uint8Array(value.subarray(0, maxLength));
}
