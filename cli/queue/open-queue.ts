import { Ingester } from '../../collector/ingester/ingester';
import { NatsConnector } from '../../queue/nats/connection';
import { NatsQueue } from '../../queue/nats/nats-queue';
import { type NatsAccess, readCredentials } from '../../queue/nats/session';
import { QueueProducer } from '../../queue/producer';
import type { Queue } from '../../queue/queue';
import {
  type AuthPolicy,
  blockCrossSiteRequests,
  PLAIN_REFUSALS,
  requireTokens,
} from '../../service/access/http-guards';
import type { ServiceContext } from '../../service/context';
import { createApp, statusRoutes } from '../../service/http/app';
import { listenHttp } from '../../service/listen';
import { PORTS } from '../../service/ports';
import type { Closable, Resources } from '../../service/shutdown';
import { readPems } from '../../service/tls/pem-files';
import type { SpanWriter, StoreListener } from '../../store/store';
import { openWriter } from '../open-store';
import type { ServerOptions } from '../settings/schema';

/** Rejects if a file cannot be used: unlike an outage, that does not end by itself. */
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

async function openQueue(
  context: ServiceContext,
  options: ServerOptions,
  redeliverAfterMs?: number,
): Promise<Queue> {
  const { queueStream: name, queueMaxSize: maxBytes, queueReplicas: replicas } = options;
  const settings = { name, maxBytes, replicas, redeliverAfterMs };
  return new NatsQueue(await NatsConnector.open(context, await natsAccessOf(options), settings));
}

export async function openProducer(
  context: ServiceContext,
  options: ServerOptions,
): Promise<SpanWriter> {
  return new QueueProducer(context.metrics, await openQueue(context, options));
}

export async function startIngester(
  started: Resources,
  context: ServiceContext,
  options: ServerOptions,
  onStoreEvent: StoreListener,
): Promise<void> {
  started.add(await listenForStatus(context));
  const writer = started.add(await openWriter(context, options, onStoreEvent));
  const queue = started.add(await openQueue(context, options, options.queueRedeliverAfter));
  started.add(new Ingester(context, queue, writer));
}

const STATUS_AUTH_POLICY: AuthPolicy = {
  ...PLAIN_REFUSALS,
  needs: (_method, path) => (path === '/health' ? undefined : { scope: 'read', isRoutine: true }),
};

/** An ingester's one port, for `/health` and `/metrics`. */
function listenForStatus(context: ServiceContext): Promise<Closable> {
  const app = createApp().use(
    blockCrossSiteRequests(context, STATUS_AUTH_POLICY, { hasTokens: true }),
    requireTokens(context, STATUS_AUTH_POLICY),
    statusRoutes(context),
  );
  return listenHttp(context, PORTS.ingester, app);
}
