import type { Attribute, Resource, Span } from '../../proto/span';
import { ipv4Text } from '../../proto/zipkin/endpoints';
import { onceEach } from './once-each';

/** Jaeger's clients pack an address into a number, which nobody can read. */
export function spellIpTags(spans: Span[]): Span[] {
  const spelledResource = onceEach((resource: Resource) =>
    resource.attributes.some(isPacked)
      ? { ...resource, attributes: resource.attributes.map(spelled) }
      : resource,
  );
  for (const span of spans) {
    span.resource = spelledResource(span.resource);
    if (span.attributes.some(isPacked)) span.attributes = span.attributes.map(spelled);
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

function spelled(tag: Attribute): Attribute {
  return isPacked(tag) ? { key: tag.key, value: ipv4Text(Number(tag.value)) || '0.0.0.0' } : tag;
}
