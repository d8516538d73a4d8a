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

/** Splits spans into batches, in order. Each ends with the span that brings it to `maxBytes`. */
export function* splitByBytes(spans: readonly Span[], maxBytes: number): Generator<Span[]> {
  for (let start = 0, end = 0; start < spans.length; start = end) {
    for (let bytes = 0; end < spans.length && bytes < maxBytes; ) bytes += spanBytes(spans[end++]);
    yield spans.slice(start, end);
  }
}

function attributesBytes(attributes: readonly Attribute[]): number {
  let bytes = 0;
  for (const { key, value } of attributes) bytes += key.length + valueBytes(value);
  return bytes;
}

function valueBytes(value: Value): number {
  if (typeof value === 'string' || value instanceof Uint8Array) return 8 + value.length;
  if (typeof value !== 'object' || value === null) return 16;
  if (!Array.isArray(value)) return 8 + attributesBytes(value.entries);
  return value.reduce((bytes: number, item) => bytes + valueBytes(item), 8);
}
