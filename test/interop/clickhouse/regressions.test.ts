import { expect, it } from 'vitest';
import { MINUTE_US } from '../../../analysis/graph/chart-types';
import { deployedShop } from '../../support/deployed-shop';
import { serveQueries } from '../../support/query-routes';
import { expectShopRegressions } from '../../support/regressions-contract';
import { openClickHouse } from '../support/clickhouse';

it('finds what a deploy made worse, and leads to exactly its traces', async () => {
  const { writer, reader } = await openClickHouse();
  const startUs = (Math.floor(Date.now() / 600_000) * 10 - 50) * MINUTE_US;
  const spans = deployedShop(startUs);
  await writer.write(spans);
  const url = await serveQueries(reader);
  const ask = async (route: string, parameters: Record<string, string>): Promise<any> =>
    (await fetch(`${url}/${route}?${new URLSearchParams(parameters)}`)).json();
  const all = { by: 'none', start: `${startUs}` };
  await expect
    .poll(async () => (await ask('charts', all)).series[0]?.total.calls, { timeout: 60_000 })
    .toBe(spans.length);
  await expectShopRegressions(ask, startUs);
});
