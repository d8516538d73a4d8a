import type { SrvRecord } from 'node:dns';
import { lookup, Resolver } from 'node:dns/promises';
import { isIP } from 'node:net';
import type { HostAndPort } from '../host-and-port';
import { asHost } from './member';
import { candidatesFor, type SearchRules } from './search-domains';

const DNS_PORT = 53;
const PATIENCE = { timeout: 2000, tries: 2 };
/** The server has answered, and has no such record to give. */
const NO_RECORD = ['ENOTFOUND', 'ENODATA', 'EREFUSED'];

/** Each gives none if there is no such record, and rejects if that is not known. */
export interface NameService {
  addresses(name: string): Promise<string[]>;
  services(name: string): Promise<SrvRecord[]>;
}

type Queries = Pick<Resolver, 'resolve4' | 'resolve6' | 'resolveSrv'>;

/** For one round of look-ups, so that each follows the system's settings as they are then. */
export async function openNameService(
  servers: readonly HostAndPort[],
  search: SearchRules,
  signal: AbortSignal,
): Promise<NameService> {
  const resolver = new Resolver(PATIENCE);
  signal.addEventListener('abort', () => resolver.cancel());
  const direct = askingDirectly(resolver, search);
  if (servers.length === 0) return { ...direct, addresses: systemAddresses };
  const found = await Promise.all(
    servers.map(async ({ host, port = DNS_PORT }) => {
      const addresses = await systemAddresses(host).catch(() => []);
      return addresses.map((address) => `${asHost(address)}:${port}`);
    }),
  );
  if (found.flat().length === 0) throw new Error('no name in --dns-server has an address');
  signal.throwIfAborted();
  resolver.setServers(found.flat());
  return direct;
}

export function askingDirectly(resolver: Queries, search: SearchRules): NameService {
  async function first<Found>(
    name: string,
    ask: (full: string) => Promise<Found[]>,
  ): Promise<Found[]> {
    for (const candidate of candidatesFor(name, search)) {
      const found = await ask(candidate);
      if (found.length > 0) return found;
    }
    return [];
  }
  async function bothFamilies(full: string): Promise<string[]> {
    const [four, six] = await Promise.allSettled([
      resolver.resolve4(full).catch(noneIfNoRecord),
      resolver.resolve6(full).catch(noneIfNoRecord),
    ]);
    if (four.status === 'rejected') throw four.reason;
    // Some servers fail every question for IPv6, which must not hide the other addresses.
    if (six.status === 'rejected' && four.value.length === 0) throw six.reason;
    return [...four.value, ...(six.status === 'fulfilled' ? six.value : [])];
  }
  return {
    addresses: async (name) => (isIP(name) ? [name] : first(name, bothFamilies)),
    services: (name) => first(name, (full) => resolver.resolveSrv(full).catch(noneIfNoRecord)),
  };
}

/** As any program would find them: through the hosts file and the search domains too. */
async function systemAddresses(name: string): Promise<string[]> {
  const found = await lookup(name, { all: true }).catch(noneIfNoRecord);
  return found.map(({ address }) => address);
}

function noneIfNoRecord(error: NodeJS.ErrnoException): never[] {
  if (NO_RECORD.includes(error.code ?? '')) return [];
  throw error;
}
