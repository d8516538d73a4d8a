import { expect, it } from 'vitest';
import { Spanline } from '../../support/spanline';
import { startNats } from '../support/nats';

// test/compatibility pins every other metric. This one appears only once NATS has answered.
it('has the released gauge of dead letters', async () => {
  const ingester = await Spanline.start(['ingester', '--queue', (await startNats()).url]);
  const metrics = async () => (await fetch(ingester.url(14270, '/metrics'))).text();
  await expect.poll(metrics).toContain('# TYPE spanline_queue_set_aside_messages gauge');
});
