import { StartupError } from '../../../service/startup-error';
import { leaf, MASK, many, maskUrl, one } from '../setting';
import { durationWithin, headerText } from '../values';
import type { ServerOptions } from '.';
import { collectorSource } from './collector-source';
import { hostAndPort } from './consul';

const MAX_SOURCES = 256;
const AGENT = { roles: ['lone agent'], reloads: true } as const;

export const DELIVERY_SETTINGS = {
  collector: many(leaf(collectorSource), 'commas', {
    ...AGENT,
    takes: '<url>',
    meaning:
      'an OTLP HTTP endpoint, such as http://localhost:4318; dns+, srv+ or consul+ before it looks them up',
    // What narrows a question to Consul is no secret.
    mask: (raw) => (/^consul\+[^@]*$/i.test(String(raw)) ? raw : maskUrl(raw)),
  }),
  collectorToken: one(headerText, {
    ...AGENT,
    takes: '<token>',
    meaning: 'sent as a bearer token to each collector',
    isSecret: true,
    mask: () => MASK,
  }),
  dnsServer: many(leaf(hostAndPort), 'commas', {
    ...AGENT,
    takes: '<host[:port]>',
    meaning: 'a server that is asked for dns+ and srv+ collectors',
    unset: "the system's",
  }),
  dnsRefresh: one(durationWithin('100ms', '1h'), {
    ...AGENT,
    takes: '<duration>',
    meaning: 'how often dns+ and srv+ collectors are looked up again',
    default: '10s',
  }),
};

export function checkDelivery({ collector }: ServerOptions): void {
  if (collector.length === 0) {
    throw new StartupError('An agent needs a collector, as in --collector http://localhost:4318.');
  }
  if (collector.length > MAX_SOURCES) {
    throw new StartupError(`An agent takes at most ${MAX_SOURCES} items in --collector.`);
  }
}
