import type { Registry } from 'prom-client';
import { MetricFactory } from '../../service/metrics';

/** Plain data, since the query thread sends it to the thread that keeps the metrics. */
export type AlertEvent =
  | { readonly type: 'attempt'; readonly result: 'delivered' | 'failed' }
  | { readonly type: 'dropped' }
  | { readonly type: 'state'; readonly gauges: Record<keyof typeof GAUGES, number> };

export type AlertListener = (event: AlertEvent) => void;

const GAUGES = {
  firing: 'Alerts that are firing.',
  rules_unknown: 'Rules whose latest check could not tell whether their condition is met.',
  messages_pending: 'Messages that are not delivered yet.',
  store_up: '1, or 0 while the state of alerts cannot be read or saved.',
};

/** The metrics appear with the first event, so a server without rules has none. */
export function countAlertEvents(registry: Registry): AlertListener {
  let count: AlertListener | undefined;
  return (event) => {
    count ??= createMetrics(new MetricFactory(registry, 'alerts'));
    count(event);
  };
}

function createMetrics(metrics: MetricFactory): AlertListener {
  const attempts = metrics.counter('deliveries', 'Attempts to post to a webhook.', 'result');
  for (const result of ['delivered', 'failed']) attempts.inc({ result }, 0);
  const dropped = metrics.counter('messages_dropped', 'Messages that will never be delivered.');
  const gauges = Object.entries(GAUGES).map(
    ([name, help]) => [name as keyof typeof GAUGES, metrics.gauge(name, help)] as const,
  );
  return (event) => {
    if (event.type === 'attempt') attempts.inc({ result: event.result });
    else if (event.type === 'dropped') dropped.inc();
    else for (const [name, gauge] of gauges) gauge.set(event.gauges[name]);
  };
}
