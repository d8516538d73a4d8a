import { InvalidArgumentError } from 'commander';
import type { Consul } from '../../../service/discovery/consul-api';
import { type HostAndPort, parseHostAndPort } from '../../../service/host-and-port';
import { leaf, many, maskUrl, one, token, type ValuesOf } from '../setting';
import { durationWithin, httpUrlLike, text } from '../values';

const USUAL_ADDRESS = 'http://127.0.0.1:8500';
const BOTH = { roles: ['standalone agent', 'collector'] } as const;
const COLLECTOR = { roles: ['collector'] } as const;

export const CONSUL_SETTINGS = {
  consulAddress: one((value) => httpUrlLike(USUAL_ADDRESS, value), {
    ...BOTH,
    takes: '<url>',
    meaning: "the HTTP API of this machine's Consul agent",
    default: USUAL_ADDRESS,
    mask: maskUrl,
  }),
  consulToken: token({ ...BOTH, meaning: 'the ACL token for Consul', reloads: true }),
  consulService: one(serviceName, {
    ...COLLECTOR,
    takes: '<name>',
    meaning: 'the service as which the collector registers in Consul',
    unset: 'it does not register',
  }),
  consulAdvertise: one(hostAndPort, {
    ...COLLECTOR,
    takes: '<host[:port]>',
    meaning: 'where agents reach this collector',
    unset: 'where it listens',
  }),
  consulTag: many(leaf(text), 'commas', {
    ...COLLECTOR,
    takes: '<tag>',
    meaning: 'a tag of the registered service',
  }),
  consulTtl: one(durationWithin('1s', '10m'), {
    ...COLLECTOR,
    takes: '<duration>',
    meaning: 'how long Consul lists a collector as passing after its last heartbeat',
    default: '15s',
  }),
};

type Options = ValuesOf<typeof CONSUL_SETTINGS>;

export function consulOf({ consulAddress, consulToken }: Options): Consul {
  return { address: consulAddress, token: consulToken };
}

export function serviceName(value: string): string {
  if (/^\w[\w.-]{0,127}$/.test(value)) return value;
  throw new InvalidArgumentError(
    "A service's name must be up to 128 letters, digits or any of _ . -",
  );
}

export function hostAndPort(value: string): HostAndPort {
  const parsed = parseHostAndPort(value);
  if (parsed) return parsed;
  throw new InvalidArgumentError(
    'It must be a name or an address, and maybe a port, as in 10.0.0.2:8600 or [::1]:8600.',
  );
}
