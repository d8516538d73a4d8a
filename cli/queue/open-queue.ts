import { type NatsAccess, readCredentials } from '../../collector/queue/nats/connect';
import { Link } from '../../collector/queue/nats/link';
import { QueueWriter } from '../../collector/queue/publish/queue-writer';
import type { ServiceContext } from '../../service/context';
import { readPems } from '../../service/tls/pem-files';
import type { SpanWriter } from '../../store/store';
import type { ServerOptions } from '../settings/schema';

/** Rejects if a file cannot be used: unlike a server that is away, that will not mend itself. */
export async function natsAccessOf(options: ServerOptions): Promise<NatsAccess> {
  const { queue: servers, queueToken: token, queueCredentials: credentialsFile } = options;
  const pems: NatsAccess['pems'] = () =>
    readPems({
      cert: { setting: 'queue.cert', value: options.queueCert },
      key: { setting: 'queue.key', value: options.queueKey },
      ca: { setting: 'queue.ca', value: options.queueCa },
    });
  await pems();
  if (credentialsFile) await readCredentials(credentialsFile);
  return { servers, token, credentialsFile, pems };
}

export async function openLink(
  context: ServiceContext,
  options: ServerOptions,
  redeliverAfterMs?: number,
): Promise<Link> {
  const { queueStream: name, queueMaxSize: maxBytes, queueReplicas: replicas } = options;
  const settings = { name, maxBytes, replicas, redeliverAfterMs };
  return Link.open(context, await natsAccessOf(options), settings);
}

export async function openProducer(
  context: ServiceContext,
  options: ServerOptions,
): Promise<SpanWriter> {
  return new QueueWriter(context.metrics, await openLink(context, options));
}
