import type { Attribute, Resource, Scope, Span, Value } from './span';

/**
 * About how many bytes a span takes by itself on the wire. A block stores a repeated value once, so
 * neither its size nor its span count predicts how large its spans are once encoded.
 */
export function spanBytes(span: Span): number {
  let bytes = 100 + span.name.length + span.statusMessage.length + span.traceState.length;
  bytes += resourceBytes(span.resource) + scopeBytes(span.scope) + attributesBytes(span.attributes);
  for (const event of span.events)
    bytes += 20 + event.name.length + attributesBytes(event.attributes);
  for (const link of span.links)
    bytes += 40 + link.traceState.length + attributesBytes(link.attributes);
  return bytes;
}

export function resourceBytes({ serviceName, schemaUrl, attributes }: Resource): number {
  return serviceName.length + schemaUrl.length + attributesBytes(attributes);
}

export function scopeBytes({ name, version, schemaUrl, attributes }: Scope): number {
  return name.length + version.length + schemaUrl.length + attributesBytes(attributes);
}

/** The spans that an encoder turns into one piece of a streamed answer. */
export const JSON_PIECE_BYTES = 64 * 1024;

/** Splits spans into batches, in order. Each ends with the span that brings it to `maxBytes`. */
export function* splitByBytes(spans: readonly Span[], maxBytes: number): Generator<Span[]> {
  for (let start = 0, end = 0; start < spans.length; start = end) {
    for (let bytes = 0; end < spans.length && bytes < maxBytes; ) bytes += spanBytes(spans[end++]);
    yield spans.slice(start, end);
  }
}

/** A span with its ids and times, a copy of it for the adjusters, and its node in a tree. */
const SPAN_MEMORY = 640;
const PART_MEMORY = 128;
const ATTRIBUTE_MEMORY = 48;
const FORGET_AFTER_BYTES = 2 * 1024 * 1024;

/**
 * Adds up about how much memory decoded spans take while they are answered. Spans that were stored
 * together share objects, and those count once. A quarter of their size on the wire counts each
 * time, which also bounds the encoded answer.
 */
export class SpanMemory {
  bytes = 0;
  readonly #seen = new Set<object>();
  #forgetAtBytes = FORGET_AFTER_BYTES;

  static of(traces: readonly (readonly Span[])[]): number {
    const memory = new SpanMemory();
    for (const spans of new Set(traces)) for (const span of spans) memory.add(span);
    return memory.bytes;
  }

  add(span: Span): void {
    if (this.bytes > this.#forgetAtBytes) {
      this.#seen.clear(); // or it would keep every span's values alive
      this.#forgetAtBytes = this.bytes + FORGET_AFTER_BYTES;
    }
    const { name, statusMessage, traceState, resource, scope } = span;
    this.bytes += SPAN_MEMORY + 2 * (name.length + statusMessage.length + traceState.length);
    this.#addAttributes(span.attributes);
    if (this.#isNew(resource)) this.#addPart(resource.serviceName, resource.attributes);
    if (this.#isNew(scope)) this.#addPart(scope.name, scope.attributes);
    for (const event of span.events) this.#addPart(event.name, event.attributes);
    for (const link of span.links) this.#addPart(link.traceState, link.attributes);
  }

  #addPart(text: string, attributes: readonly Attribute[]): void {
    this.bytes += PART_MEMORY + 2 * text.length;
    this.#addAttributes(attributes);
  }

  #addAttributes(attributes: readonly Attribute[]): void {
    for (const attribute of attributes) {
      const { value } = attribute;
      this.bytes += this.#isNew(attribute)
        ? ATTRIBUTE_MEMORY + valueMemory(value)
        : 8 + (valueBytes(value) >> 2);
    }
  }

  #isNew(object: object): boolean {
    const { size } = this.#seen;
    return this.#seen.add(object).size > size;
  }
}

/** A value is decoded, and for a while also packed. Outside ASCII, a character takes more in both. */
function valueMemory(value: Value): number {
  const bytes = valueBytes(value);
  const isWide = bytes > 1024 && typeof value === 'string' && /[^\0-\x7f]/.test(value);
  return (isWide ? 4 : 2) * bytes;
}

function attributesBytes(attributes: readonly Attribute[]): number {
  let bytes = 0;
  for (const { key, value } of attributes) bytes += key.length + valueBytes(value);
  return bytes;
}

export function valueBytes(value: Value): number {
  if (typeof value === 'string' || value instanceof Uint8Array) return 8 + value.length;
  if (typeof value !== 'object' || value === null) return 16;
  if (!Array.isArray(value)) return 8 + attributesBytes(value.entries);
  return value.reduce((bytes: number, item) => bytes + valueBytes(item), 8);
}
