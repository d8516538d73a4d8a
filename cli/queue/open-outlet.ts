import type { Outlet } from '../../collector/intake';
import type { ServiceContext } from '../../service/context';
import type { StoreListener } from '../../store/store';
import { openWriter } from '../open-store';
import type { LiveSettings } from '../settings/live-settings';

export async function openOutlet(
  context: ServiceContext,
  { current: options }: LiveSettings,
  onStoreEvent: StoreListener,
): Promise<Outlet> {
  if (options.queue.length === 0) return openWriter(context, options, onStoreEvent);
  // Loaded here, so that only a process with a queue pays for the NATS client.
  const { openLink } = require('./open-link') as typeof import('./open-link');
  const { QueueWriter } =
    require('../../collector/queue/publish/queue-writer') as typeof import('../../collector/queue/publish/queue-writer');
  return new QueueWriter(context.metrics, await openLink(context, options));
}
