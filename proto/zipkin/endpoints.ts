import { type Attribute, newResource, type Resource, UNNAMED_SERVICE } from '../span';
import { asBuffer } from '../value-text';
import { type Endpoint, NO_ENDPOINT } from './zipkin-span';

// The keys are the OpenTelemetry collector's, and so Jaeger's. Those keep one address of an
// endpoint that has two; here the second gets a key of its own.
const LOCAL = 'net.host';
const REMOTE = 'net.peer';
const PEER_SERVICE_KEY = 'peer.service';

const IPV4 = /^\d{1,3}(?:\.\d{1,3}){3}$/;
const IPV6 = /^[\da-f]{0,4}:[\da-f:.]{1,44}$/i;

/** From its 32 bits, signed or not. Zipkin's 0 is no address. */
export function ipv4Text(address: number): string {
  if (address === 0) return '';
  return `${address >>> 24}.${(address >>> 16) & 255}.${(address >>> 8) & 255}.${address & 255}`;
}

/** An address of 4 or 16 bytes in its usual notation. Any other length gives its hex digits. */
export function addressText(bytes: Uint8Array): string {
  if (bytes.length === 4) return bytes.join('.');
  const hex = asBuffer(bytes).toString('hex');
  if (bytes.length !== 16) return hex;
  // The URL parser knows which zeros to leave out.
  return new URL(`http://[${hex.replace(/.{4}(?!$)/g, '$&:')}]`).hostname.slice(1, -1);
}

/** A map key that is unique to the endpoint. */
export function endpointKey({ serviceName, ipv4, ipv6, port }: Endpoint): string {
  return `${port} ${ipv4.length} ${ipv6.length} ${ipv4}${ipv6}${serviceName}`;
}

export function resourceOf(local: Endpoint): Resource {
  return newResource(local.serviceName || UNNAMED_SERVICE, addressTags(local, LOCAL));
}

export function remoteTags(remote: Endpoint): Attribute[] {
  const tags = addressTags(remote, REMOTE);
  if (remote.serviceName !== '') tags.unshift({ key: PEER_SERVICE_KEY, value: remote.serviceName });
  return tags;
}

function addressTags({ ipv4, ipv6, port }: Endpoint, prefix: string): Attribute[] {
  const tags: Attribute[] = [];
  if (ipv4 || ipv6) tags.push({ key: `${prefix}.ip`, value: ipv4 || ipv6 });
  if (ipv4 && ipv6) tags.push({ key: `${prefix}.ipv6`, value: ipv6 });
  if (port !== 0) tags.push({ key: `${prefix}.port`, value: BigInt(port) });
  return tags;
}

/** An endpoint, and the attributes that are no part of it. */
type Extracted = [Endpoint, Attribute[]];

export function localEndpointOf({ serviceName, attributes }: Resource): Extracted {
  const [endpoint, rest] = extractAddress(attributes, LOCAL);
  if (serviceName !== UNNAMED_SERVICE) endpoint.serviceName = serviceName;
  return [endpoint, rest];
}

export function remoteEndpointOf(attributes: readonly Attribute[]): Extracted {
  const [endpoint, rest] = extractAddress(attributes, REMOTE);
  const named = rest.findIndex(
    ({ key, value }) => key === PEER_SERVICE_KEY && typeof value === 'string' && value !== '',
  );
  if (named >= 0) endpoint.serviceName = String(rest.splice(named, 1)[0].value);
  return [endpoint, rest];
}

function extractAddress(attributes: readonly Attribute[], prefix: string): Extracted {
  const endpoint = { ...NO_ENDPOINT };
  const rest: Attribute[] = [];
  for (const attribute of attributes) {
    const { key, value } = attribute;
    const field = key.startsWith(prefix) ? key.slice(prefix.length) : '';
    const address =
      (field === '.ip' || field === '.ipv6') && typeof value === 'string' ? value : '';
    const port = field === '.port' && typeof value === 'bigint' ? Number(value) : 0;
    if (!endpoint.ipv4 && IPV4.test(address)) endpoint.ipv4 = address;
    else if (!endpoint.ipv6 && IPV6.test(address)) endpoint.ipv6 = address;
    else if (!endpoint.port && port > 0 && port <= 0xffff) endpoint.port = port;
    else rest.push(attribute);
  }
  return [endpoint, rest];
}
