import { Ingester } from '../../collector/queue/ingest/ingester';
import { listenForStatus } from '../../collector/queue/ingest/status-port';
import type { ServiceContext } from '../../service/context';
import type { Resources } from '../../service/shutdown';
import type { StoreListener } from '../../store/store';
import { openWriter } from '../open-store';
import type { ServerOptions } from '../settings/schema';
import { openLink } from './open-queue';

export async function startIngester(
  started: Resources,
  context: ServiceContext,
  options: ServerOptions,
  onStoreEvent: StoreListener,
): Promise<void> {
  started.add(await listenForStatus(context));
  const writer = started.add(await openWriter(context, options, onStoreEvent));
  const link = started.add(await openLink(context, options, options.queueRedeliverAfter));
  started.add(new Ingester(context, link, writer));
}
