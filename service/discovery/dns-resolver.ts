import type { DnsClient } from './dns-client';
import { MAX_MEMBERS, type Target } from './members';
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
