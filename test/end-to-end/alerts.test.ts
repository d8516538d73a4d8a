import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { checkoutRule, requests, startWebhook } from '../support/alerts';
import { editableFile } from '../support/files';
import { Agent, closeAgents } from '../support/mcp-clients';
import { postSpans } from '../support/senders';
import { cleanUp, Spanline, temporaryFolder } from '../support/spanline';

afterAll(async () => {
  await closeAgents();
  await cleanUp();
});

const OFTEN = ['--alert-interval', '100ms'];

async function run(...words: string[]) {
  const command = new Spanline(words);
  return { code: await command.exited, text: command.stdout + command.stderr };
}

test('fires once and ends once, across a restart and with a second query process', async () => {
  const [webhook, data] = [await startWebhook(), temporaryFolder()];
  const { path } = editableFile(
    'spanline.yaml',
    `publicUrl: https://traces.example/ui/
alerts:
  - name: checkout errors
    query: service=checkout kind=server
    when: error_rate > 5%      # or p95 > 500ms, rate < 1/m, new_error, regression
    over: 5m
    webhook: ${webhook.url}
`,
  );
  const words = ['--config', path, '--data', data, ...OFTEN];
  const server = await Spanline.start(['serve', ...words]);
  const query = await Spanline.start(['query', ...words]);
  const spans = requests(100, 30);
  await postSpans(server, spans);
  await expect.poll(webhook.statuses).toEqual(['firing']);

  const [{ summary, figure, cause, link, examples }] = webhook.messages;
  const failed = spans.slice(0, 30).map(({ traceId }) => traceId);
  expect(summary).toBe('The error rate is 30%: 30 of 100 spans failed in 5m.');
  expect(figure).toEqual({ value: 0.3, threshold: 0.05, unit: 'share', calls: 100, errors: 30 });
  expect(cause).toContain('db.shard=7');
  expect(failed).toContain(examples[0].traceId);
  expect(examples[0].link).toBe(`https://traces.example/ui/trace/${examples[0].traceId}`);
  const { traces } = await query.api(`/api/search${new URL(link).search}&limit=100`);
  expect(traces.map(({ traceId }: any) => traceId).sort()).toEqual(failed);
  await expect.poll(() => server.metric(16686, 'spanline_alerts_firing')).toBe(1);

  await server.stop();
  const restarted = await Spanline.start(['serve', ...words]);
  const url = ['--url', restarted.url(16686)];
  expect((await run('alerts', ...url)).text).toMatch(/FIRING +checkout errors.*db\.shard=7/s);
  const agent = await Agent.overHttp(query.url(16686, '/mcp'));
  expect(await agent.call('get_alerts')).toMatch(/"checkout errors" is firing.*db\.shard=7/s);
  await postSpans(restarted, requests(2000, 0));
  await expect.poll(webhook.statuses).toEqual(['firing', 'resolved']);
  expect(JSON.parse((await run('alerts', '--json', ...url)).text).rules[0].state).toBe('ok');
  await Promise.all([query.stop(), restarted.stop()]);
  expect(webhook.requests).toHaveLength(2);

  const backup = join(temporaryFolder(), 'copy');
  await run('backup', backup, '--data', data);
  expect(existsSync(join(backup, 'alerts.sqlite'))).toBe(true);
});

test('follows the file, keeps its rules after a bad edit, and shows failures but no secret', async () => {
  const webhook = await startWebhook();
  webhook.status = 500;
  const rule = checkoutRule(webhook.url, { headers: { Authorization: 'Bearer s3cret-key' } });
  const file = editableFile('spanline.json', { retention: '1d' });
  const data = temporaryFolder();
  const server = await Spanline.start(['serve', '--config', file.path, '--data', data, ...OFTEN]);
  await postSpans(server, requests(100, 30));
  expect((await server.api('/api/alerts')).rules).toEqual([]);
  expect(existsSync(join(data, 'alerts.sqlite'))).toBe(false);

  file.write({ retention: '1d', alerts: [rule] });
  const failures = async () => (await server.api('/api/status')).alerts?.failures;
  await expect.poll(failures).toMatchObject([{ reason: 'The webhook answered HTTP 500.' }]);
  expect(webhook.requests[0].headers.authorization).toBe('Bearer s3cret-key');
  const failed = 'spanline_alerts_deliveries_total{result="failed"}';
  expect(await server.metric(16686, failed)).toBeGreaterThan(0);
  const shown = [
    (await run('config', '--config', file.path)).text,
    (await run('alerts', '--url', server.url(16686))).text,
    JSON.stringify([await server.api('/api/alerts'), await server.api('/api/status')]),
  ];
  for (const text of shown) expect(text).toContain('checkout errors');

  file.write({ retention: '1d', alerts: [{ ...rule, when: 'errors > 5' }] });
  await expect.poll(() => server.stderr).toContain('Rule \\"checkout errors\\": when');
  webhook.status = 200;
  await expect.poll(webhook.statuses).toEqual(['firing']);
  expect([...shown, server.stdout, server.stderr].join()).not.toContain('s3cret');
});

test('sends a test message for an admin alone, and serves span metrics to a reader', async () => {
  const webhook = await startWebhook();
  const tokens = ['read', 'admin', 'ingest'].map((name) => ({ name, token: name, scopes: name }));
  const alerts = [checkoutRule(webhook.url)];
  const { path } = editableFile('spanline.json', { alerts, auth: { tokens }, spanMetrics: true });
  const server = await Spanline.start(['serve', '--store', 'memory', '--config', path]);
  const send = (rule: string, token: string) =>
    run('alerts', '--test', rule, '--token', token, '--url', server.url(16686));
  expect(await send('checkout errors', 'read')).toMatchObject({
    code: 2,
    text: expect.stringMatching('403'),
  });
  expect((await send('other', 'admin')).text).toContain('there is no alert rule "other"');
  expect((await send('checkout errors', 'admin')).code).toBe(0);
  expect(webhook.statuses()).toEqual(['test']);
  webhook.status = 404;
  expect(await send('checkout errors', 'admin')).toMatchObject({
    code: 2,
    text: expect.stringMatching('HTTP 404'),
  });

  for (const port of [16686, 14268]) {
    const scrape = (token: string) =>
      fetch(server.url(port, '/metrics/spans'), { headers: { authorization: `Bearer ${token}` } });
    expect([(await scrape('ingest')).status, (await scrape('read')).status]).toEqual([403, 200]);
  }
});
