import type { Page } from 'playwright-core';

/**
 * Walks through every view on the demo's traffic, as somebody would who looks into its faults. Each
 * step waits for what that view must show, and then calls `visit`.
 */
export async function tourDemo(page: Page, visit: (view: string) => Promise<void>): Promise<void> {
  const press = (name: string): Promise<void> =>
    page.getByRole('button', { name, exact: true }).click();
  const goTo = (name: string): Promise<void> =>
    page.getByRole('navigation', { name: 'Views' }).getByRole('link', { name }).click();
  const region = (name: string) => page.getByRole('region', { name });
  const results = region('Results').getByRole('listitem');
  const search = async (query: string): Promise<void> => {
    await page.getByRole('combobox', { name: 'Query' }).fill(query);
    await Promise.all([page.waitForResponse(/api\/search\?/), press('Search')]);
  };

  await page.goto('/');
  await page.locator('.problems [data-kind=n_plus_one]').first().waitFor();
  await visit('overview');
  await goTo('Errors');
  await page
    .getByRole('link', { name: /the card issuer did not answer/ })
    .first()
    .waitFor();
  await visit('errors');
  await goTo('Queries');
  await page.getByRole('link', { name: /^N\+1/ }).first().waitFor();
  await visit('queries');

  await page.goto('/search');
  await results.filter({ hasText: 'checkout' }).first().waitFor();
  await visit('search');
  await page.locator('#range').selectOption('custom');
  await page.locator('.custom-range').waitFor();
  await visit('custom-range');
  await page.goto('/?live=1');
  await page.getByText(/\d new traces?|Waiting for traces/).waitFor();
  await visit('live');
  await page.goto('/search');
  await results.first().waitFor();

  await page.getByLabel('Service', { exact: true }).selectOption({ label: 'payments' });
  await press('Why failing?');
  await region('Why failing?').getByRole('link', { name: 'payment.card=prepaid' }).waitFor();
  await visit('explain');

  await region('Why failing?').getByRole('link', { name: 'payment.card=prepaid' }).click();
  await results.filter({ hasNotText: 'error' }).first().waitFor({ state: 'detached' });
  // One that fits in a picture, if there is one.
  const short = results.filter({ hasText: /\D1[47] spans/ });
  await ((await short.count()) > 0 ? short : results).last().getByRole('link').click();
  await region('Findings')
    .getByRole('button', { name: /authorize card/ })
    .first()
    .click();
  const details = page.getByRole('complementary', { name: 'Span details' });
  await details.getByText('the card issuer did not answer').first().waitFor();
  await visit('trace');

  await goTo('Search');
  await search('trace.spans>100');
  await results
    .filter({ hasNotText: /\d{3} spans/ })
    .first()
    .waitFor({ state: 'detached' });
  await results.last().getByRole('link').click();
  await region('Findings')
    .getByText(/\d+ .*calls/)
    .first()
    .waitFor();
  await visit('repeated-calls');
  await press('Flame graph');
  await page.locator('.flame-block', { hasText: 'price the basket' }).waitFor();
  await visit('flame-graph');
  await press('Self time');
  await page.getByRole('table', { name: 'Self time' }).getByText('authorize card').waitFor();
  await visit('self-time');
  await press('Archive');
  await page.getByRole('link', { name: 'Archived' }).waitFor();

  const [download] = await Promise.all([
    page.waitForEvent('download'),
    page.getByRole('link', { name: 'Download' }).click(),
  ]);
  await page.getByRole('main').getByRole('link', { name: 'Compare' }).click();
  await page.getByRole('heading', { name: 'Choose trace B' }).waitFor();
  const small = page.getByRole('row').filter({ has: page.getByRole('cell', { name: /^\d\d$/ }) });
  await small.last().getByRole('link').click();
  await page.getByText(/^B took /).waitFor();
  await visit('compare');

  await goTo('Service map');
  await page.locator('.map-edge.failing text').first().waitFor();
  await visit('service-map');
  await press('Table');
  await page.getByRole('table', { name: 'Edges' }).waitFor();
  await visit('service-table');

  await goTo('Monitor');
  await page.getByLabel('Service', { exact: true }).selectOption({ label: 'storefront' });
  await page.getByRole('table', { name: 'Operations' }).getByText('POST /checkout').waitFor();
  await page.locator('.u-over').nth(2).waitFor();
  await visit('monitor');

  await goTo('Archive');
  await page.getByRole('button', { name: 'Unarchive' }).waitFor();
  await visit('archive');

  await goTo('Status');
  await page.getByRole('table', { name: 'By protocol' }).getByText('UDP').waitFor();
  await visit('status');

  await page.locator('input[type=file]').setInputFiles(await download.path());
  await page.getByRole('treeitem', { name: /price the basket/ }).waitFor();
  await visit('file');
}

/** Whether the demo's opening visits are stored, which are enough for each view. */
export async function hasOpened(demo: { api(path: string): Promise<any> }): Promise<boolean> {
  const { traces } = await demo.api('/api/search?q=service%3Dstorefront&limit=200');
  return traces.length > 100;
}
