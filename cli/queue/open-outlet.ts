import type { ServiceContext } from '../../service/context';
import type { SpanWriter } from '../../store/store';
import type { StoreListener } from '../../store/store-events';
import { openWriter } from '../open-store';
import type { LiveSettings } from '../settings/live-settings';

/** Where a collector's spans go. */
export function openOutlet(
  context: ServiceContext,
  settings: LiveSettings,
  onStoreEvent: StoreListener,
): Promise<SpanWriter> {
  return openWriter(context, settings.current, onStoreEvent);
}
