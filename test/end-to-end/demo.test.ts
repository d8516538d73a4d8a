import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, it } from 'vitest';
import { cleanUp, ROOT, Spanline, temporaryFolder } from '../support/spanline';

afterEach(cleanUp);

/** The words of each command that the README tries on the demo. */
function readmeCommands(): string[][] {
  const readme = readFileSync(join(ROOT, 'README.md'), 'utf8');
  return [...readme.matchAll(/^npx spanline ([^#\n]+)/gm)].map(([, line]) =>
    [...line.matchAll(/'([^']*)'|\S+/g)].map(([word, quoted]) => quoted ?? word),
  );
}

it('shows calls across processes, to a database and inside a process, with errors and slow paths', async () => {
  // A developer's own variables must not reach the shop.
  const env = { OTEL_SDK_DISABLED: 'true', JAEGER_SERVICE_NAME: 'mine', SPANLINE_DEBUG: '1' };
  const demo = await Spanline.start(['demo', '--data', temporaryFolder()], { env });
  const find = async (query: string) => (await demo.api(`/api/traces?${query}`)).data;
  const namesIn = (trace) =>
    trace?.spans.map(
      (span) => `${trace.processes[span.processID].serviceName}: ${span.operationName}`,
    );

  await expect
    .poll(async () => namesIn((await find('service=orders&operation=INSERT orders')).at(-1)))
    .toEqual(
      expect.arrayContaining([
        'storefront: POST /checkout',
        'orders: price the basket',
        'catalog: SELECT products',
        'payments: check for fraud',
      ]),
    );
  for (const query of [
    'service=catalog&tag=db.system.name:sqlite',
    'service=catalog&tag=catalog.sort:rating',
    'service=payments&tag=error:true',
    'service=orders&tag=component:fetch',
    'service=payments&tag=level:warn',
  ]) {
    await expect.poll(() => find(query)).not.toEqual([]);
  }

  // Only the instrumentation of Express sees this error: no span of the shop's own is around it.
  const thrown = encodeURIComponent('service=storefront exception.type=ShopError');
  await expect.poll(async () => (await demo.api(`/api/search?q=${thrown}`)).traces).not.toEqual([]);

  const whyFailing = async () => (await demo.api('/api/explain?by=failing')).causes[0]?.label;
  await expect.poll(whyFailing, { interval: 500, timeout: 40_000 }).toBe('payment.card=prepaid');

  const heldUp = encodeURIComponent('operation="POST /checkout" code.function.name=hashPassword');
  const whyHeldUp = async () => {
    const { traces } = await demo.api(`/api/search?q=${heldUp}`);
    const analyses = traces.map(({ traceId }) => demo.api(`/api/traces/${traceId}/analysis`));
    return (await Promise.all(analyses)).flatMap(({ findings }) =>
      findings.map(({ text }) => text),
    );
  };
  await expect
    .poll(whyHeldUp, { interval: 500, timeout: 40_000 })
    .toContainEqual(
      expect.stringMatching(/"POST \/checkout" in storefront waited .* by "POST \/login"/),
    );

  expect((await demo.api('/api/search?q=operation%3DCREATE*')).traces).toEqual([]);

  const ask = (words: string[]) => new Spanline([...words, '--url', demo.url(16686)]).exited;
  expect(await Promise.all(readmeCommands().map(ask))).toEqual([0, 0, 0]);

  // The output closes only when the shop's processes, which share it, have ended too.
  expect(await demo.stop('SIGINT')).toBe(0);
  // That one depends on the machine's settings.
  expect(demo.stderr.replace(/^.*The UDP buffer is smaller.*\n/, '')).toBe('');
});
