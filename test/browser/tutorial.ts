import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Page } from 'playwright-core';
import { runProgram } from '../support/programs';
import { ROOT, type Spanline } from '../support/spanline';

const REQUESTS = 200;

/** The shop of docs/tutorial.md, before and after the page's diff, and the app that blocks. */
function readApps(): string[] {
  const page = readFileSync(join(ROOT, 'docs/tutorial.md'), 'utf8');
  const [app, diff, blocking] = [...page.matchAll(/^```(?:js|diff)\n(.*?)^```/gms)].map(
    ([, text]) => text,
  );
  const before = diff.replace(/^\+.*\n/gm, '').replace(/^ /gm, '');
  return [app, app.replace(before, () => diff.replace(/^[+ ]/gm, '')), blocking];
}

/** Does what the tutorial says. Each step waits for what it promises, and then calls `visit`. */
export async function followTutorial(
  page: Page,
  server: Spanline,
  visit: (picture: string) => Promise<void>,
): Promise<void> {
  const region = (name: string) => page.getByRole('region', { name });
  const results = region('Results').getByRole('listitem');
  let traces = 0;
  const run = async (app: string): Promise<void> => {
    await runProgram(app, { portOffset: server.portOffset, env: { OTEL_SERVICE_NAME: 'shop' } });
    traces += REQUESTS;
    for (let tries = 0; ; tries++) {
      // On a busy machine, a pause of the app is a trace too.
      if ((await server.api('/api/search?q=kind%3Dserver&limit=1000')).traces.length === traces)
        break;
      if (tries === 200) throw new Error(`Fewer than ${traces} traces arrived.`);
      await page.waitForTimeout(100);
    }
    await page.goto('/search');
  };
  const [healthy, broken, blocking] = readApps();

  await run(healthy);
  await results.filter({ hasText: '4 spans' }).first().getByRole('link').click();
  await page.getByRole('treeitem', { name: /SELECT prices/ }).waitFor();
  await visit('healthy');

  await run(broken);
  await page.getByRole('button', { name: 'Why slow?', exact: true }).click();
  await region('Why slow?').getByText('SELECT discount').first().waitFor();
  await visit('explain');

  await page.goto('/search?q=duration%3E100ms');
  await results.filter({ hasText: '34 spans' }).first().getByRole('link').click();
  await region('Findings')
    .getByText(/30 .*calls/)
    .first()
    .waitFor();
  await visit('slow');

  await runProgram(blocking, {
    portOffset: server.portOffset,
    env: { OTEL_SERVICE_NAME: 'pages' },
  });
  // On a busy machine, a request may also be slow for other reasons.
  const query = encodeURIComponent(
    'operation="GET /ping" duration>200ms code.function.name=renderPage',
  );
  for (let tries = 0; (await server.api(`/api/search?q=${query}`)).traces.length === 0; tries++) {
    if (tries === 200) throw new Error('No request waited for renderPage.');
    await page.waitForTimeout(100);
  }
  await page.goto(`/search?q=${query}`);
  await results.first().getByRole('link').click();
  await region('Findings')
    .getByText(/"GET \/ping" in pages waited .* in renderPage/)
    .waitFor();
  await region('Findings').getByRole('link', { name: 'Open the blocking trace' }).first().waitFor();
  await visit('blocked');
}
