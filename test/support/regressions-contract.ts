import { expect } from 'vitest';
import type { RegressionsAnswer } from '../../analysis/deploys/regression-types';
import { MINUTE_US } from '../../analysis/graph/chart-types';
import { DEPLOY_MINUTE, NEW_VERSION, SHOP_MINUTES } from './deployed-shop';

type Ask = (route: string, parameters: Record<string, string>) => Promise<any>;

/** What every store must answer, once it has counted `deployedShop(startUs)`. */
export async function expectShopRegressions(ask: Ask, startUs: number): Promise<void> {
  const at = (minute: number): number => startUs + minute * MINUTE_US;
  const range = { start: `${startUs}`, end: `${at(SHOP_MINUTES) - 1}` };
  const answer: RegressionsAnswer = await ask('regressions', { ...range, locate: 'true' });
  const shop = {
    service: 'shop',
    previousVersion: '1',
    version: NEW_VERSION,
    startUs: at(DEPLOY_MINUTE),
  };
  expect(answer.deploys).toMatchObject([
    { service: 'mail', version: 'a', startUs: at(30), isRollback: true, verdict: 'none' },
    { service: 'mail', version: 'b', startUs: at(20), isRollback: false, replacedBy: 'a' },
    { ...shop, environment: 'prod', verdict: 'regressed', endpointCount: 3 },
    { ...shop, environment: 'staging', verdict: 'none', endpointCount: 3 },
  ]);
  // Five minutes of warm-up are left out, which leaves 20.
  expect(answer.regressions).toMatchObject([
    {
      ...{ type: 'failing', operation: 'POST /pay', environment: 'prod', addedErrors: 40 },
      before: { calls: 90, errors: 0 },
      after: { calls: 120, errors: 40, startUs: at(20) },
      locations: [{ service: 'bank', operation: 'charge', share: 1 }],
    },
    {
      ...{ type: 'slower', operation: 'GET /cart', environment: 'prod', figure: 'p50Us' },
      addedUs: expect.closeTo(120 * 60_000, -6),
      locations: [{ operation: 'SELECT items', extraUs: expect.closeTo(60_000, -4) }],
    },
  ]);
  expect(answer.notes).toEqual([]);

  for (const { type, before, after, locations = [], examples } of answer.regressions) {
    const find = async (q: string, { startUs, endUs } = after): Promise<string[]> => {
      const { traces } = await ask('search', {
        q,
        start: `${startUs}`,
        end: `${endUs}`,
        limit: '500',
      });
      return traces.map(({ traceId }: { traceId: string }) => traceId);
    };
    for (const side of [before, after]) {
      expect(await find(side.query, side)).toHaveLength(side.calls);
      expect(await find(`${side.query} error=true`, side)).toHaveLength(side.errors);
    }
    const located = await find(locations[0].query);
    expect(located).toHaveLength(type === 'failing' ? after.errors : after.calls);
    expect(examples?.filter((id) => located.includes(id))).toHaveLength(3);
  }

  const narrow = {
    start: `${at(DEPLOY_MINUTE)}`,
    end: `${at(DEPLOY_MINUTE)}`,
    environment: 'prod',
  };
  const fromRollups: RegressionsAnswer = await ask('regressions', narrow);
  expect(fromRollups.deploys).toHaveLength(1);
  expect(fromRollups.regressions.map(({ id, locations }) => [id, locations])).toEqual(
    answer.regressions.map(({ id }) => [id, undefined]),
  );

  const marksOf = async (parameters: Record<string, string>): Promise<unknown> =>
    (await ask('charts', { ...range, ...parameters })).deploys;
  expect(await marksOf({})).toHaveLength(4);
  expect(await marksOf({ environment: 'staging' })).toMatchObject([
    { ...shop, environment: 'staging' },
  ]);
  expect(await marksOf({ q: 'service=mail duration>1ms', by: 'error' })).toMatchObject([
    { version: 'a' },
    { version: 'b' },
  ]);
  expect(await marksOf({ service: 'bank' })).toEqual([]);
  expect(await marksOf({ service: 'shop', start: `${at(DEPLOY_MINUTE + 1)}` })).toEqual([]);
}
