import { ATTRIBUTE_NAMES } from '../proto/attribute-names';
import { attributeText } from '../proto/attribute-text';
import { ADDRESS_KEYS, addressOf } from '../proto/peer-names';
import { kindOf } from './span-facts';
import type { SpanNode } from './tree';

/** The graph falls back on an RPC's service, which is no host and is in the span's name. */
const HOST_KEYS = ADDRESS_KEYS.filter((key) => !ATTRIBUTE_NAMES.rpcService.includes(key));

/**
 * Where a client's or a producer's span sent its request, as in `api.stripe.com` or `localhost:5432`,
 * to show beside a name such as `GET`. Undefined if the name says it already.
 */
export function calledHostOf(node: SpanNode): string | undefined {
  if (!['client', 'producer'].includes(kindOf(node))) return undefined;
  const { attributes, name } = node.span;
  const address = addressOf(
    new Map(HOST_KEYS.map((key) => [key, attributeText(attributes, [key]) ?? ''])),
  );
  return address && !name.split(/[\s/]+/).includes(address) ? address : undefined;
}
