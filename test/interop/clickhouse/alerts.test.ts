import { expect, onTestFinished, test } from 'vitest';
import { parseStoreUrl } from '../../../store/clickhouse/address';
import { ClickHouseAlertStore } from '../../../store/clickhouse/alert-store';
import { alertStoreContract } from '../../support/alert-store-contract';
import { checkoutRule, requests, startWebhook } from '../../support/alerts';
import { editableFile } from '../../support/files';
import { postSpans } from '../../support/senders';
import { Spanline } from '../../support/spanline';
import { newStoreUrl, openClickHouse } from '../support/clickhouse';

alertStoreContract(async () => {
  const { url } = await openClickHouse();
  return () => {
    const store = new ClickHouseAlertStore(parseStoreUrl(url));
    onTestFinished(() => store.close());
    return store;
  };
});

test('two query processes send one message at each end, though the first stops between', async () => {
  const webhook = await startWebhook();
  const alerts = [checkoutRule(webhook.url, { when: 'p95 > 500ms' })];
  const settings = { alerts, alertInterval: '500ms', store: await newStoreUrl() };
  const words = ['--config', editableFile('spanline.json', settings).path];
  const collector = await Spanline.start(['collector', ...words]);
  const first = await Spanline.start(['query', ...words]);
  const second = await Spanline.start(['query', ...words]);
  const slow = requests(30, 0, { durationUs: 900_000, tags: { 'db.shard': '7' } });
  await postSpans(collector, [...slow, ...requests(70, 0)]);
  await expect.poll(webhook.statuses).toEqual(['firing']);
  expect(webhook.messages[0].cause).toContain('db.shard=7');
  await first.stop();
  await postSpans(collector, requests(2000, 0));
  await expect.poll(webhook.statuses).toEqual(['firing', 'resolved']);
  await second.stop();
  expect(webhook.requests).toHaveLength(2);
});
