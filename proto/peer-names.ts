import { ATTRIBUTE_NAMES } from './attribute-names';
import { SpanKind } from './span';

export const PEER_TYPES = ['database', 'queue', 'external'] as const;
export const MAX_PEER_NAME_LENGTH = 256;

export interface Peer {
  readonly name: string;
  readonly type: (typeof PEER_TYPES)[number];
  /** Nobody named it: the name is only where the request went, such as a host. */
  readonly isAddress?: boolean;
}

type Tags = ReadonlyMap<string, string>;

const NAMES = ATTRIBUTE_NAMES;

/** What `peerOf` and `readsMessages` read of any span. */
export const PEER_KEYS = [
  ...[NAMES.peerService, NAMES.databaseSystem, NAMES.databaseName, NAMES.messagingSystem],
  ...[NAMES.messagingTemplate, NAMES.messagingDestination, NAMES.messagingTemporary],
  NAMES.messagingOperation,
].flat();

/** What `peerOf` also reads of a client's span. */
export const ADDRESS_KEYS = [
  ...[NAMES.serverHost, NAMES.serverPort, NAMES.fullUrl, NAMES.rpcService],
  ...[NAMES.peerIp, NAMES.peerPort],
].flat();

/** The values of `messagingOperation`, in all versions, with which a client sends or takes messages. */
const SENDING = ['send', 'publish'];
const RECEIVING = ['receive', 'poll'];
/** These carry no message: `create` comes with a `send` span, and the rest follow a `receive`. */
const NOT_A_TRANSFER = ['create', 'settle', 'ack', 'nack', 'commit'];

/** The one name of all of a system's temporary and anonymous destinations. */
export const TEMPORARY = '(temporary)';
/** A name with one of these was made up by a broker or a client, or says that it was. */
const TEMPORARY_MARKS = [
  ...['amq.gen-', 'amq.rabbitmq.reply-to', 'spring.gen-', '.anonymous.', '_INBOX.'],
  ...['temp-queue://', 'temp-topic://', '/temp-queue/', '(anonymous)', '<generated>', TEMPORARY],
];

/** Whether the span takes messages from a queue, so that its links lead to their producers. */
export function readsMessages(kind: SpanKind, tags: Tags): boolean {
  const operation = firstOf(tags, NAMES.messagingOperation) ?? '';
  if (kind === SpanKind.consumer) return !NOT_A_TRANSFER.includes(operation);
  return kind === SpanKind.client && RECEIVING.includes(operation);
}

/**
 * The peer that a span's attributes name, such as `postgresql/orders`, `kafka/payments` or
 * `api.stripe.com`. If `readsMessages`, it is the queue that the span reads, and otherwise what it calls.
 */
export function peerOf(kind: SpanKind, tags: Tags): Peer | undefined {
  if (kind === SpanKind.server) return undefined;
  const named = firstOf(tags, NAMES.peerService);
  const operation = firstOf(tags, NAMES.messagingOperation) ?? '';
  const isClient = kind === SpanKind.client;
  const isTransfer = isClient
    ? SENDING.includes(operation) || RECEIVING.includes(operation)
    : kind === SpanKind.producer || kind === SpanKind.consumer;
  if (isTransfer) {
    const name = !NOT_A_TRANSFER.includes(operation) && (queueOf(tags) || named);
    return name ? { name, type: 'queue' } : undefined;
  }
  const system = firstOf(tags, NAMES.databaseSystem);
  if (system) {
    return { name: named ?? joined(system, firstOf(tags, NAMES.databaseName)), type: 'database' };
  }
  if (!isClient) return undefined;
  if (named) return { name: named, type: 'external' };
  // The broker is on the graph as its queues already.
  if (firstOf(tags, NAMES.messagingSystem)) return undefined;
  const name = addressOf(tags);
  return name ? { name, type: 'external', isAddress: true } : undefined;
}

function queueOf(tags: Tags): string {
  const destination = firstOf(tags, NAMES.messagingDestination);
  const isTemporary =
    NAMES.messagingTemporary.some((key) => tags.get(key) === 'true') ||
    TEMPORARY_MARKS.some((mark) => destination?.includes(mark));
  const name = firstOf(tags, NAMES.messagingTemplate) ?? (isTemporary ? TEMPORARY : destination);
  return joined(firstOf(tags, NAMES.messagingSystem), name);
}

const AUTHORITY = /^[a-z][a-z\d+.-]*:\/\/(?:[^/?#]*@)?([^/?#@]+)(?=[/?#]|$)/i;
const PORT = /^[1-9]\d*$/;

/** An IP address comes last, since a callee with many instances has as many of those. */
export function addressOf(tags: Tags): string | undefined {
  const host = firstOf(tags, NAMES.serverHost);
  if (host) return formatAddress(host, firstOf(tags, NAMES.serverPort));
  const authority = AUTHORITY.exec(firstOf(tags, NAMES.fullUrl) ?? '')?.[1];
  if (authority) return formatAddress(authority);
  const ip = firstOf(tags, NAMES.peerIp);
  return (
    firstOf(tags, NAMES.rpcService) ??
    (ip && isIp(ip) ? formatAddress(ip, firstOf(tags, NAMES.peerPort)) : undefined)
  );
}

/** HTTP's default ports are left out, as some spans have them and others do not. */
function formatAddress(address: string, givenPort = ''): string {
  const { host, port = givenPort } = splitAddress(address);
  if (port === '80' || port === '443' || !PORT.test(port)) return host;
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}

/** `[::1]:8080` is the host `::1` and the port `8080`. */
export function splitAddress(address: string): { host: string; port?: string } {
  if (!address.includes(':')) return { host: address };
  const [, bracketed, plain, port] = /^(?:\[([^\]]+)\]|([^:]+))(?::(\d+))?$/s.exec(address) ?? [];
  return { host: bracketed ?? plain ?? address, port };
}

function isIp(host: string): boolean {
  return /^(?:[\d.]+|[\da-f]*:[\da-f]*:[\da-f:.]*)$/i.test(host);
}

function firstOf(tags: Tags, keys: readonly string[]): string | undefined {
  for (const key of keys) {
    const value = tags.get(key);
    if (value) return value;
  }
  return undefined;
}

function joined(system: string | undefined, name: string | undefined): string {
  return system && name ? `${system}/${name}` : (system ?? name ?? '');
}
