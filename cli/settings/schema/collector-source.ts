import { InvalidArgumentError } from 'commander';
import type { Source } from '../../../service/discovery/source';
import { isHost } from '../../../service/host-and-port';
import { httpUrlLike } from '../values';
import { serviceName } from './consul';

const EXAMPLES: Record<Source['kind'], string> = {
  url: 'http://localhost:4318, dns+http://NAME:4318, srv+http://NAME or consul+http://SERVICE',
  dns: 'dns+http://collectors.example.com:4318',
  srv: 'srv+http://_otlp._tcp.example.com',
  consul: 'consul+http://spanline-collector',
};
const CONSUL_FILTERS = ['tag', 'dc', 'ns', 'partition'];
const SERVER_NAME = 'server-name';

/** Reads one item of `--collector`. */
export function collectorSource(value: string): Source {
  const [, prefix, rest] = /^(?:(dns|srv|consul)\+)?(.*)$/is.exec(value) ?? [];
  const kind = (prefix?.toLowerCase() ?? 'url') as Source['kind'];
  const url = httpUrlLike(EXAMPLES[kind], rest);
  const host = url.hostname.replace(/^\[(.*)\]$/, '$1');
  if (kind === 'url') return { kind, name: host, url, filter: '', label: url.origin };

  // As it was typed: a URL forgets a name's capitals, and a port that is the usual one.
  const authority = /^\w+:\/\/(?:[^/?#]*@)?([^/?#]*)/.exec(rest)?.[1] ?? '';
  if (kind !== 'dns' && authority.includes(':')) {
    throw new InvalidArgumentError(`With ${kind}+ it takes no port: the look-up gives that.`);
  }
  if (!isHost(host)) throw new InvalidArgumentError(`It must be a URL such as ${EXAMPLES[kind]}.`);
  const serverName = takeServerName(url);
  if (kind !== 'consul') {
    return { kind, name: host, url, serverName, filter: '', label: `${kind}+${url.origin}` };
  }
  const name = serviceName(authority);
  const filter = takeFilter(url);
  const label = `consul+${url.protocol}//${name}${filter && `?${filter}`}`;
  return { kind, name, url, serverName, filter, label };
}

function takeServerName(url: URL): string | undefined {
  const name = url.searchParams.get(SERVER_NAME);
  if (name === null) return undefined;
  url.searchParams.delete(SERVER_NAME);
  if (isHost(name) && !/^[\d.]+$|:/.test(name)) return name;
  throw new InvalidArgumentError(`Its ${SERVER_NAME} must be a name such as traces.example.com.`);
}

function takeFilter(url: URL): string {
  if ([...url.searchParams].some(([key, value]) => !CONSUL_FILTERS.includes(key) || !value)) {
    throw new InvalidArgumentError(
      `Its query may have only ${CONSUL_FILTERS.join(', ')} and ${SERVER_NAME}, each with a value.`,
    );
  }
  const filter = url.searchParams.toString();
  url.search = '';
  return filter;
}
