import { createHash } from 'node:crypto';
import { asBuffer } from '../../proto/value-text';

/** A text that is the same for two pieces of the span model only when their content is. */
export function contentKey(content: unknown): string {
  if (typeof content === 'string') return JSON.stringify(content);
  if (typeof content === 'bigint') return `${content}n`;
  if (typeof content !== 'object' || content === null) return String(content);
  if (content instanceof Uint8Array) return `<${asBuffer(content).toString('base64')}>`;
  if (Array.isArray(content)) return `[${content.map(contentKey).join()}]`;
  const fields = content as Record<string, unknown>;
  return `{${Object.keys(fields)
    .sort()
    .map((name) => contentKey(fields[name]))
    .join()}}`;
}

/** The first item of each content, in order. */
export function distinct<Item>(
  items: readonly Item[],
  keyOf: (item: Item) => string = contentKey,
): Item[] {
  const seen = new Set<string>();
  return items.filter((item) => seen.size < seen.add(digest(keyOf(item))).size);
}

/** V8 hashes a very long string by its length alone, which would make a set of them quadratic. */
export function digest(key: string): string {
  return key.length < 1024 ? key : createHash('sha256').update(key).digest('base64');
}
