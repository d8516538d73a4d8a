import { expect } from 'vitest';
import { peerOf } from '../../../../proto/peer-names';
import type { ExpectedSpan } from './contract';
import { factsOf, type Row } from './outline';

export const QUEUE_TIME = 'messaging.message.queue_time_ms';

/** The facts of a consumer's span whose message was queued for at least so long. */
export const queued = (leastMs = 0) => ({
  [QUEUE_TIME]: expect.toSatisfy((ms: number) => ms >= leastMs && ms < 30_000),
});

/** A message from its producer to its handler, which makes the span `handled`. */
export function delivered(
  destination: string,
  sent = {},
  processed = {},
  failed = '',
): ExpectedSpan[] {
  return [
    [`producer send ${destination}`, { 'messaging.operation.type': 'send', ...sent }],
    [` consumer process ${destination}${failed}`, { ...queued(), ...processed }],
    '  handled',
  ];
}

export const failedHandler = (destination: string) =>
  delivered(destination, {}, { 'exception.message': 'No luck' }, ' !');

/** The service map shows a producer and its consumer on either side of one queue. */
export function expectOneQueue([producer, consumer]: Row[], name: string): void {
  for (const { span } of [producer, consumer]) {
    const tags = Object.entries(factsOf(span)).map(([key, value]) => [key, String(value)] as const);
    expect(peerOf(span.kind, new Map(tags))).toEqual({ name, type: 'queue' });
  }
}
