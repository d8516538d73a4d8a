import { Counter } from 'prom-client';
import type { Intake } from '../../collector/intake';
import type { ServiceContext } from '../../service/context';
import type { SpanWriter } from '../../store/store';
import type { StoreListener } from '../../store/store-events';
import { openWriter } from '../open-store';
import type { LiveSettings } from '../settings/live-settings';

/** Where a collector's spans go. */
export async function openOutlet(
  context: ServiceContext,
  { current: options }: LiveSettings,
  onStoreEvent: StoreListener,
): Promise<SpanWriter> {
  if (options.queue.length === 0) return openWriter(context, options, onStoreEvent);
  // Loaded here, so that only a process with a queue pays for the NATS client.
  const { openLink } = require('./open-link') as typeof import('./open-link');
  const { QueueWriter } =
    require('../../collector/queue/publish/queue-writer') as typeof import('../../collector/queue/publish/queue-writer');
  return new QueueWriter(context.metrics, await openLink(context, options));
}

/** What is in the queue is not stored yet, and a sum over all processes must not say so. */
export function countAsQueued({ metrics }: ServiceContext, intake: Intake): void {
  metrics.removeSingleMetric('spanline_collector_spans_stored_total');
  const queued = new Counter({
    name: 'spanline_collector_spans_queued_total',
    help: 'Spans that the queue has taken.',
    registers: [metrics],
  });
  intake.onStored((spans) => queued.inc(spans.length));
}
