import type { Attribute, Resource, Scope, Span, Value } from './span';

/**
 * About how many bytes a span takes by itself on the wire. A block keeps a repeated value once, so
 * a count of spans says nothing about how large they are once encoded.
 */
export function weightOf(span: Span): number {
  let weight = 100 + span.name.length + span.statusMessage.length + span.traceState.length;
  weight +=
    weightOfResource(span.resource) + weightOfScope(span.scope) + weightOfList(span.attributes);
  for (const event of span.events)
    weight += 20 + event.name.length + weightOfList(event.attributes);
  for (const link of span.links)
    weight += 40 + link.traceState.length + weightOfList(link.attributes);
  return weight;
}

export function weightOfResource({ serviceName, schemaUrl, attributes }: Resource): number {
  return serviceName.length + schemaUrl.length + weightOfList(attributes);
}

export function weightOfScope({ name, version, schemaUrl, attributes }: Scope): number {
  return name.length + version.length + schemaUrl.length + weightOfList(attributes);
}

/** Runs of spans, in order, that each end with the span that brings them to `maxWeight`. */
export function* splitByWeight(spans: readonly Span[], maxWeight: number): Generator<Span[]> {
  for (let start = 0, end = 0; start < spans.length; start = end) {
    for (let weight = 0; end < spans.length && weight < maxWeight; )
      weight += weightOf(spans[end++]);
    yield spans.slice(start, end);
  }
}

function weightOfList(attributes: readonly Attribute[]): number {
  let weight = 0;
  for (const { key, value } of attributes) weight += key.length + weightOfValue(value);
  return weight;
}

function weightOfValue(value: Value): number {
  if (typeof value === 'string' || value instanceof Uint8Array) return 8 + value.length;
  if (typeof value !== 'object' || value === null) return 16;
  if (!Array.isArray(value)) return 8 + weightOfList(value.entries);
  return value.reduce((weight: number, item) => weight + weightOfValue(item), 8);
}
