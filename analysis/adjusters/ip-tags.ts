import type { Attribute, Resource, Span } from '../../proto/span';
import { ipv4Text } from '../../proto/zipkin/endpoints';
import { memoize } from '../aggregate';

/** Jaeger's clients pack an address into a number, which nobody can read. */
export function formatIpTags(spans: Span[]): Span[] {
  const formattedResource = memoize((resource: Resource) =>
    resource.attributes.some(isPacked)
      ? { ...resource, attributes: resource.attributes.map(formatted) }
      : resource,
  );
  for (const span of spans) {
    span.resource = formattedResource(span.resource);
    if (span.attributes.some(isPacked)) span.attributes = span.attributes.map(formatted);
  }
  return spans;
}

/** Java's are signed, and JavaScript's are doubles. */
function isPacked({ key, value }: Attribute): boolean {
  if (key !== 'ip' && key !== 'peer.ipv4') return false;
  const integer =
    typeof value === 'bigint' || (typeof value === 'number' && Number.isInteger(value));
  return integer && value >= -(2 ** 31) && value < 2 ** 32;
}

function formatted(tag: Attribute): Attribute {
  return isPacked(tag) ? { key: tag.key, value: ipv4Text(Number(tag.value)) || '0.0.0.0' } : tag;
}
