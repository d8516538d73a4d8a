import type { Browser, Page } from 'playwright-core';
import { expect } from 'vitest';
import { SpanKind } from '../../proto/span';
import { Spanline, temporaryFolder } from '../support/spanline';
import { sendTrace } from './send-trace';
import { openTab } from './tab';

export interface Front {
  readonly origin: string;
  readonly prefix: string;
  /** What the pages say while the server is down. */
  readonly complaint: string;
}

/** Stops and starts the server under every kind of screen. Nothing is clicked to recover. */
export async function restartUnderEveryScreen(
  browser: Browser,
  frontOf: (server: Spanline) => Promise<Front>,
): Promise<void> {
  const words = ['serve', '--data', temporaryFolder()];
  let server = await Spanline.start(words);
  const { origin, prefix, complaint } = await frontOf(server);
  const open = async (path: string) => (await openTab(browser, origin, prefix + path)).page;
  const shows = (page: Page, text: string | RegExp) => page.getByText(text).first().waitFor();
  const restartWith = async (pages: Page[], meanwhile: () => Promise<void>) => {
    await server.stop();
    await meanwhile();
    await Promise.all(pages.map((page) => shows(page, complaint)));
    server = await Spanline.start(words, { portOffset: server.portOffset });
  };
  const recovered = (pages: Page[]) =>
    Promise.all(pages.map((page) => page.getByText(complaint).waitFor({ state: 'detached' })));
  const call = (id: string, service: string) =>
    sendTrace(
      server,
      id,
      [{ id: 1, service, name: `in ${service}`, kind: SpanKind.server }],
      Date.now(),
    );

  const [guide, status] = [await open('/'), await open('/status')];
  await Promise.all([shows(guide, 'No traces yet'), shows(status, 'Received')]);
  await restartWith([guide, status], async () => {
    await shows(guide, 'Not updated since');
    expect(await guide.getByText('From a Node app').count()).toBe(1);
  });
  await recovered([guide, status]);
  await call('1', 'first');
  await Promise.all([shows(guide, 'in first'), shows(status, 'OTLP over HTTP')]);
  await status.close();

  const [live, monitor, map] = await Promise.all(
    ['/?live=1', '/monitor', '/dependencies'].map(open),
  );
  const [toTrace, toLazy] = [guide, await open('/search')];
  const [charts, nodes] = [monitor.getByRole('slider'), map.locator('.map-node')];
  await Promise.all([shows(live, 'Waiting for traces'), charts.first().waitFor(), nodes.waitFor()]);
  await shows(toLazy, 'in first');
  const pages = [live, monitor, map, toTrace, toLazy];
  await restartWith(pages, async () => {
    await toTrace.getByRole('link', { name: 'in first' }).click();
    await toLazy.getByRole('link', { name: 'Status' }).click();
    await Promise.all([monitor, map].map((page) => shows(page, 'Not updated since')));
    expect([await charts.count(), await nodes.count()]).toEqual([3, 1]);
  });
  await call('2', 'second');
  await recovered(pages);
  await Promise.all([
    shows(live, 'in second'),
    monitor.getByRole('link', { name: 'second' }).waitFor(),
    nodes.filter({ hasText: 'second' }).waitFor(),
    toTrace.getByRole('treeitem').waitFor(),
    shows(toLazy, 'OTLP over HTTP'),
  ]);
  await call('3', 'third');
  await shows(live, 'in third');
}
