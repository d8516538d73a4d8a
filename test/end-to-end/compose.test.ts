import { afterAll, expect, it } from 'vitest';
import { composeUp } from '../support/compose';
import { cleanUp, Spanline } from '../support/spanline';

afterAll(cleanUp);

it("carries the demo's traces through the compose file's services", async () => {
  const { demo, agent, query } = await composeUp();
  const search = '/api/search?q=service%3Dstorefront+trace.service%3Dpayments';
  await expect.poll(async () => (await query.api(search)).traces.length).toBeGreaterThan(0);
  expect(await demo.stop()).toBe(0);
  const { processes } = await query.api('/api/status');
  expect(processes).toMatchObject([{ store: {} }, { delivery: {} }]);

  await agent.stop();
  const check = new Spanline(['health', '--port-offset', String(agent.portOffset)]);
  expect([await check.exited, check.stdout]).toEqual([1, 'not running\n']);
});
