import { InvalidArgumentError } from 'commander';
import type { NatsServer } from '../../../queue/nats/session';
import { parseHostAndPort } from '../../../service/host-and-port';
import { StartupError } from '../../../service/startup-error';
import { leaf, many, maskPem, maskUrl, one, type Setting, token, type ValuesOf } from '../setting';
import { durationWithin, sizeBytes, text, wholeNumber } from '../values';

const MAX_SERVERS = 32;
const BOTH = { roles: ['collector', 'ingester'] } as const;

function pem(meaning: string, unset?: string): Setting<string | undefined> {
  return one(text, { ...BOTH, takes: '<file>', meaning, unset, mask: maskPem });
}

export const QUEUE_SETTINGS = {
  queue: many(leaf(natsServer), 'commas', {
    ...BOTH,
    takes: '<url>',
    meaning: 'a NATS server, such as nats://user:password@host:4222 or tls://host:4222',
    unset: 'a collector writes to the store',
    mask: maskUrl,
  }),
  queueToken: token({ ...BOTH, meaning: 'the token for NATS' }),
  queueCredentials: one(text, {
    ...BOTH,
    takes: '<file>',
    meaning: "a NATS user's JWT and seed, as in a .creds file",
  }),
  queueCa: pem('the certificate authority (CA) of the NATS servers', "Node's own list"),
  queueCert: pem('the certificate that is presented to NATS'),
  queueKey: pem('the key of --queue-cert'),
  queueStream: one(streamName, {
    ...BOTH,
    takes: '<name>',
    meaning: "the stream's name, with which its subjects also begin",
    default: 'spanline',
  }),
  queueMaxSize: one(sizeBytes('1MB', '100TB'), {
    ...BOTH,
    takes: '<size>',
    meaning: 'past this, senders get 503; it never shrinks a stream that exists',
    unset: '1GB for a new stream',
  }),
  queueReplicas: one(wholeNumber(1, 5), {
    ...BOTH,
    takes: '<number>',
    meaning: 'how many servers keep each message; it never lowers that for a stream that exists',
    unset: '3 in a cluster, else 1',
  }),
  queueRedeliverAfter: one(durationWithin('3s', '1h'), {
    roles: ['ingester'],
    takes: '<duration>',
    meaning: 'how long an ingester may be silent before its messages go to another',
    default: '15s',
  }),
};

type Options = ValuesOf<typeof QUEUE_SETTINGS>;

export function checkQueue(options: Options): void {
  const { queue, queueToken, queueCredentials, queueCa, queueCert, queueKey } = options;
  if (queue.length > MAX_SERVERS) {
    throw new StartupError(`--queue takes at most ${MAX_SERVERS} servers.`);
  }
  if ((queueCa ?? queueCert ?? queueKey) && queue.some(({ isSecure }) => !isSecure)) {
    throw new StartupError('queue.ca and queue.cert are for TLS. Write tls:// in --queue.');
  }
  if ([queue.some(({ login }) => login), queueToken, queueCredentials].filter(Boolean).length > 1) {
    throw new StartupError(
      'NATS takes one of a login in --queue, queue.token and queue.credentials. Set only one.',
    );
  }
}

export function requireQueue(options: Options): void {
  if (options.queue.length === 0) {
    throw new StartupError('It needs a queue, as in --queue nats://localhost:4222.');
  }
  checkQueue(options);
}

function natsServer(value: string): NatsServer {
  const [, scheme, login, place = ''] =
    /^(nats|tls):\/\/(?:(.+)@)?([^@/]+)\/?$/is.exec(value) ?? [];
  const address = parseHostAndPort(place);
  if (!address) {
    throw new InvalidArgumentError('It must be a URL such as nats://host:4222 or tls://host:4222.');
  }
  return {
    host: address.host,
    port: address.port ?? 4222,
    isSecure: scheme.toLowerCase() === 'tls',
    label: `${scheme.toLowerCase()}://${place}`,
    login: login === undefined ? undefined : loginOf(login),
  };
}

/** As for every NATS client, a user with no password is a token. */
function loginOf(login: string): NatsServer['login'] {
  try {
    const [user, ...rest] = login.split(':').map(decodeURIComponent);
    return rest.length > 0 ? { user, pass: rest.join(':') } : { token: user };
  } catch {
    throw new InvalidArgumentError('Write a % in its user name or password as %25.');
  }
}

function streamName(value: string): string {
  if (/^[\w-]{1,64}$/.test(value)) return value;
  throw new InvalidArgumentError('It must be up to 64 letters, digits or any of _ -');
}
