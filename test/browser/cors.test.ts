import { afterAll, expect, it, onTestFinished } from 'vitest';
import { toOtlpJson } from '../../proto/otlp/json-encoder';
import { httpServer } from '../support/sockets';
import { cleanUp, Spanline, temporaryFolder } from '../support/spanline';
import { makeSpan } from '../support/spans';
import { launchChromium } from './chromium';

afterAll(cleanUp);

it('takes spans from the pages of an origin that is allowed, and of no other', async () => {
  const site = () =>
    httpServer((_, response) => response.setHeader('content-type', 'text/html').end());
  const sites = { allowed: await site(), other: await site() };
  const server = await Spanline.start([
    'serve',
    '--data',
    temporaryFolder(),
    '--cors-origin',
    sites.allowed.url,
  ]);
  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  const outcomes: unknown[] = [];
  for (const [service, { url }] of Object.entries(sites)) {
    await page.goto(url);
    const request = {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify(toOtlpJson([makeSpan({ service })])),
    };
    const send = ([to, init]: any) =>
      fetch(to, init).then(
        ({ status }) => status,
        () => 'blocked',
      );
    outcomes.push(await page.evaluate(send, [server.url(4318, '/v1/traces'), request]));
  }
  expect([outcomes, (await server.api('/api/services')).data]).toEqual([
    [200, 'blocked'],
    ['allowed'],
  ]);
});
