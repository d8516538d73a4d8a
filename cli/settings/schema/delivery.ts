import type { Source } from '../../../service/discovery/source';
import { StartupError } from '../../../service/startup-error';
import {
  leaf,
  many,
  maskUrl,
  one,
  type Role,
  type Setting,
  token,
  type ValuesOf,
} from '../setting';
import { durationWithin } from '../values';
import { collectorSource } from './collector-source';
import { hostAndPort } from './consul';

export const MAX_SOURCES = 256;
/** A collector reaches its peers as an agent reaches its collectors. */
const CALLERS = { roles: ['standalone agent', 'collector'], reloads: true } as const;

export const DELIVERY_SETTINGS = {
  collector: collectorList(
    'standalone agent',
    'an OTLP HTTP endpoint, such as http://localhost:4318; prefix it with dns+, srv+ or consul+ for discovery',
  ),
  collectorToken: token({
    ...CALLERS,
    meaning: 'sent as a bearer token to each collector or peer',
  }),
  dnsServer: many(leaf(hostAndPort), 'commas', {
    ...CALLERS,
    takes: '<host[:port]>',
    meaning: 'a server that is asked for dns+ and srv+ collectors',
    unset: "the system's",
  }),
  dnsRefresh: one(durationWithin('100ms', '1h'), {
    ...CALLERS,
    takes: '<duration>',
    meaning: 'how often dns+ and srv+ collectors are looked up again',
    default: '10s',
  }),
};

type Options = ValuesOf<typeof DELIVERY_SETTINGS>;

export function collectorList(role: Role, meaning: string): Setting<Source[]> {
  return many(leaf(collectorSource), 'commas', {
    takes: '<url>',
    meaning,
    roles: [role],
    reloads: true,
    // What narrows a question to Consul is no secret.
    mask: (raw) => (/^consul\+[^@]*$/i.test(String(raw)) ? raw : maskUrl(raw)),
  });
}

export function checkDelivery({ collector }: Options): void {
  if (collector.length === 0) {
    throw new StartupError('An agent needs a collector, as in --collector http://localhost:4318.');
  }
  if (collector.length > MAX_SOURCES) {
    throw new StartupError(`An agent takes at most ${MAX_SOURCES} items in --collector.`);
  }
}
