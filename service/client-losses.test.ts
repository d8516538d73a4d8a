import fc from 'fast-check';
import { expect, it } from 'vitest';
import { testContext } from '../test/support/parts';
import { ClientLosses } from './client-losses';

function setUp() {
  const context = testContext();
  const losses = new ClientLosses(context, 'agent');
  const note = (clientId: string, sequenceNumber: number, queue_full = 0) =>
    losses.record({
      clientId,
      sequenceNumber,
      dropped: { queue_full, too_large: 0, send_failed: 0 },
    });
  return { note, counters: () => context.series('spanline_agent_client_') };
}

it('counts the batches that never came, whatever is late or repeated', async () => {
  await fc.assert(
    fc.asyncProperty(fc.array(fc.integer({ min: 1, max: 30 })), async (numbers) => {
      const { note, counters } = setUp();
      for (const number of [1, ...numbers]) note('a', number, number * 2);
      const newest = Math.max(1, ...numbers);
      expect(await counters()).toEqual({
        batches_lost: newest - new Set([1, ...numbers]).size,
        'spans_dropped_total{cause="queue_full"}': newest * 2,
      });
    }),
  );
});

it('counts a client that began before it only from then on, and each client apart', async () => {
  const { note, counters } = setUp();
  note('old', 500, 70);
  note('new', 1);
  note('old', 600, 75);
  expect(await counters()).toEqual({
    batches_lost: 99,
    'spans_dropped_total{cause="queue_full"}': 5,
  });
});
