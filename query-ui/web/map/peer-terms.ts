import {
  isIp,
  RECEIVING,
  SENDING,
  splitAddress,
  TEMPORARY,
  TEMPORARY_MARKS,
} from '../../../analysis/graph/peer-names';
import { ATTRIBUTE_NAMES as NAMES } from '../../../proto/attribute-names';
import { patternTermOf, termOf, wordOf } from '../../../query-language/print';
import { allOf, anyOf } from '../monitor/trace-searches';
import type { NodeId } from './graph';

// The reverse of `peerOf`: the conditions that find a span by the peer that it names.

const terms = (keys: string[], ...values: string[]): string[] =>
  keys.flatMap((key) => values.map((value) => termOf(key, value)));

export const SENDS = anyOf('kind=producer', ...terms(NAMES.messagingOperation, ...SENDING));
export const READS = anyOf('kind=consumer', ...terms(NAMES.messagingOperation, ...RECEIVING));

export function waysToName({ name, type }: NodeId): string[] {
  const asPeer = terms(NAMES.peerService, name);
  if (type === 'service') return asPeer;
  if (type === 'external') return [...asPeer, addressTerm(name)];

  const systems = type === 'queue' ? NAMES.messagingSystem : NAMES.databaseSystem;
  const targetTerms = (target: string): string[] =>
    type === 'queue' ? queueTerms(target) : terms(NAMES.databaseName, target);
  // The name of a system has no slash, while that of a queue may have several.
  const [, system, target] = /^([^/]+)\/(.+)$/s.exec(name) ?? [];
  const bySystem = system
    ? [allOf(anyOf(...terms(systems, system)), anyOf(...targetTerms(target)))]
    : terms(systems, name);
  return [...bySystem, ...(type === 'queue' ? queueTerms(name) : []), ...asPeer];
}

function queueTerms(name: string): string[] {
  if (name !== TEMPORARY) {
    return terms([...NAMES.messagingTemplate, ...NAMES.messagingDestination], name);
  }
  return [...terms(NAMES.messagingTemporary, 'true'), ...TEMPORARY_MARKS.map(wordOf)];
}

/** The port may be an attribute or a part of one, and a word finds both. */
function addressTerm(address: string): string {
  const { host, port } = splitAddress(address);
  const written = host.includes(':') ? [host, `[${host}]`] : [host];
  const hostKeys = isIp(host) ? [...NAMES.serverHost, ...NAMES.peerIp] : NAMES.serverHost;
  const ways = written.flatMap((each) => [
    ...hostKeys.flatMap((key) => [termOf(key, each), patternTermOf(key, [`${each}:`, ''])]),
    ...NAMES.fullUrl.flatMap((key) =>
      ['//', '@'].map((before) => patternTermOf(key, ['', before + each, ''])),
    ),
  ]);
  const byHost = allOf(anyOf(...ways), port ? wordOf(port) : '');
  return allOf('kind=client', anyOf(byHost, ...terms(NAMES.rpcService, address)));
}
