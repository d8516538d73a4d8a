import type { SrvRecord } from 'node:dns';
import { lookup, Resolver } from 'node:dns/promises';
import { readFile } from 'node:fs/promises';
import { isIP } from 'node:net';
import type { HostAndPort } from '../host-and-port';
import { asHost, MAX_MEMBERS, type Target } from './members';
import { type Source, type SourceResolver, targetOf } from './source';

/** Finds a `dns+` source by its A and AAAA records, and an `srv+` source by its SRV records. */
export class DnsResolver implements SourceResolver {
  readonly maxRetryMs: number;
  readonly emptyReason: string;
  /** By the hosts that the last SRV records named. */
  #addresses = new Map<string, string[]>();

  constructor(
    private readonly source: Source,
    private readonly open: (signal: AbortSignal) => Promise<DnsClient>,
    readonly pauseMs: number,
  ) {
    this.maxRetryMs = pauseMs;
    const record =
      source.kind === 'srv' ? 'SRV record whose host has an address' : 'A or AAAA record';
    this.emptyReason = `${source.name} has no ${record}`;
  }

  async find(signal: AbortSignal): Promise<Target[]> {
    const names = await this.open(signal);
    const { kind, name } = this.source;
    if (kind === 'srv') return this.#findServices(names);
    const addresses = await names.addresses(name);
    return addresses.map((address) => targetOf(this.source, { name: undotted(name), address }));
  }

  async #findServices(names: DnsClient): Promise<Target[]> {
    const records = (await names.services(this.source.name))
      // A record with no host says that the service is not offered.
      .filter(({ name, port }) => undotted(name) !== '' && port > 0)
      .sort((a, b) => a.priority - b.priority || a.name.localeCompare(b.name))
      .slice(0, 4 * MAX_MEMBERS);
    if (records.length === 0) return [];
    await this.#lookUpHosts(names, [...new Set(records.map(({ name }) => name))]);

    // Not the record's host: whoever can forge the record could then use a certificate of their own.
    const name = undotted(this.source.name).replace(/^(_[^.]*\.)+/, '');
    const priorities = [...new Set(records.map(({ priority }) => priority))];
    return records.flatMap(({ name: host, port, priority }) =>
      (this.#addresses.get(host) ?? []).map((address) =>
        targetOf(this.source, { name, address, port, rank: priorities.indexOf(priority) }),
      ),
    );
  }

  /** One that is still named, but cannot be looked up just now, keeps the addresses that it had. */
  async #lookUpHosts(names: DnsClient, hosts: string[]): Promise<void> {
    const entries = hosts.map(async (host): Promise<[string, string[]]> => {
      const found = await names.addresses(`${undotted(host)}.`).catch(() => []);
      return [host, found.length > 0 ? found : (this.#addresses.get(host) ?? [])];
    });
    this.#addresses = new Map(await Promise.all(entries));
  }
}

function undotted(name: string): string {
  return name.replace(/\.$/, '');
}

const DNS_PORT = 53;
const RESOLVER_OPTIONS = { timeout: 2000, tries: 2 };
/** The server has answered, and has no such record to give. */
const NO_RECORD = ['ENOTFOUND', 'ENODATA', 'EREFUSED'];

/** Each gives none if there is no such record, and rejects if that is not known. */
export interface DnsClient {
  addresses(name: string): Promise<string[]>;
  services(name: string): Promise<SrvRecord[]>;
}

type Queries = Pick<Resolver, 'resolve4' | 'resolve6' | 'resolveSrv'>;

/** For one round of look-ups, so that each follows the system's settings as they are then. */
export async function openDnsClient(
  servers: readonly HostAndPort[],
  search: SearchRules,
  signal: AbortSignal,
): Promise<DnsClient> {
  const resolver = new Resolver(RESOLVER_OPTIONS);
  signal.addEventListener('abort', () => resolver.cancel());
  const direct = directDnsClient(resolver, search);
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

export function directDnsClient(resolver: Queries, search: SearchRules): DnsClient {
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
    // Some servers fail every query for IPv6, which must not hide the other addresses.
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

const MAX_DOMAINS = 32;

/** How the system completes a short name. Node applies it to addresses, but not to SRV records. */
export interface SearchRules {
  readonly domains: readonly string[];
  /** A name with fewer dots is tried under the domains first. */
  readonly dots: number;
}

/** @param localDomain the variable `LOCALDOMAIN`, which takes the place of the file's domains */
export async function systemSearchRules(localDomain: string | undefined): Promise<SearchRules> {
  const text = await readFile('/etc/resolv.conf', 'utf8').catch(() => '');
  return parseResolvConf(localDomain === undefined ? text : `${text}\nsearch ${localDomain}`);
}

export function parseResolvConf(text: string): SearchRules {
  let domains: string[] = [];
  let dots = 1;
  for (const line of text.split('\n')) {
    const [keyword, ...words] = line
      .replace(/[#;].*/s, '')
      .trim()
      .split(/\s+/);
    if (keyword === 'search' || keyword === 'domain') domains = words;
    if (keyword !== 'options') continue;
    for (const word of words) dots = Number(/^ndots:(\d{1,2})$/.exec(word)?.[1] ?? dots);
  }
  const names = domains.map((domain) => domain.replace(/^\.+|\.+$/g, '')).filter(Boolean);
  return { domains: names.slice(0, MAX_DOMAINS), dots };
}

/** The full names to try, in order. One that ends in a dot is full already. */
export function candidatesFor(name: string, { domains, dots }: SearchRules): string[] {
  if (name.endsWith('.')) return [name.slice(0, -1)];
  const completed = domains.map((domain) => `${name}.${domain}`);
  return name.split('.').length > dots ? [name, ...completed] : [...completed, name];
}
