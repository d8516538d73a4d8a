import { expect, test } from 'vitest';
import { checkoutRule, requests, startWebhook } from '../support/alerts';
import { editableFile } from '../support/files';
import { postSpans } from '../support/senders';
import { Spanline, temporaryFolder } from '../support/spanline';
import { hostPort, Peer } from './support/peer';

/** One of the ports that a `Peer` knows to be free. */
const PORT = 8500;
const ODD_TEXT = 'say "hi" \\ {{ . }} <b>\n\u0000é';

test('a real Alertmanager routes an alert by its labels, and passes on its start and its end', async () => {
  const receiver = await startWebhook();
  const { path } = editableFile('alertmanager.yml', {
    route: {
      receiver: 'nobody',
      group_by: ['...'],
      group_wait: '0s',
      group_interval: '1s',
      routes: [{ matchers: ['team="shop"'], receiver: 'shop' }],
    },
    receivers: [{ name: 'nobody' }, { name: 'shop', webhook_configs: [{ url: receiver.url }] }],
  });
  const manager = await Peer.start(
    'prometheus-alertmanager',
    (ports) => [
      `--config.file=${path}`,
      `--storage.path=${temporaryFolder()}`,
      `--web.listen-address=${hostPort(ports, PORT)}`,
      '--cluster.listen-address=',
    ],
    /Listening on/,
  );
  const rule = checkoutRule(manager.url(PORT), {
    format: 'alertmanager',
    labels: { team: 'shop' },
  });
  const config = editableFile('spanline.json', {
    alerts: [rule],
    alertInterval: '100ms',
    data: temporaryFolder(),
  });
  const server = await Spanline.start(['serve', '--config', config.path]);
  const active = async (): Promise<any> =>
    (await fetch(manager.url(PORT, '/api/v2/alerts'))).json();

  await postSpans(server, requests(100, 30, { statusMessage: ODD_TEXT }));
  await expect.poll(receiver.statuses).toEqual(['firing']);
  const [{ labels, annotations, generatorURL }] = receiver.messages[0].alerts;
  expect(labels).toEqual({ alertname: 'checkout errors', team: 'shop' });
  expect(annotations.summary).toContain('30 of 100');
  expect(annotations.description).toMatch(/db\.shard=7.*say "hi" \\ \{\{ \. \}\} <b>/);
  expect(generatorURL).toContain(`:${server.port(16686)}/search?q=`);

  // A new process repeats the alert at once, which must extend it and not fire it again.
  const [{ endsAt, startsAt }] = await active();
  await server.stop();
  const restarted = await Spanline.start(['serve', '--config', config.path]);
  await expect.poll(async () => (await active())[0].endsAt > endsAt).toBe(true);
  expect(await active()).toMatchObject([{ startsAt }]);

  await postSpans(restarted, requests(2000, 0));
  await expect.poll(receiver.statuses).toEqual(['firing', 'resolved']);
  expect(await active()).toEqual([]);

  const command = new Spanline(['alerts', '--test', rule.name, '--url', restarted.url(16686)]);
  expect(await command.exited).toBe(0);
  expect(await active()).toMatchObject([{ labels: { test: 'true' } }]);
});

test('a real Prometheus scrapes the span metrics, with their exemplars', async () => {
  const server = await Spanline.start(['serve', '--span-metrics', '--tail-keep', 'error=true']);
  const spans = requests(100, 30, { name: ODD_TEXT, durationUs: 300_000 });
  await postSpans(server, spans);
  const job = { job_name: 'spans', scrape_interval: '1s', metrics_path: '/metrics/spans' };
  const { path } = editableFile('prometheus.yml', {
    scrape_configs: [{ ...job, static_configs: [{ targets: [hostPort(server, 14268)] }] }],
  });
  const prometheus = await Peer.start(
    'prometheus',
    (ports) => [
      `--config.file=${path}`,
      `--storage.tsdb.path=${temporaryFolder()}`,
      `--web.listen-address=${hostPort(ports, PORT)}`,
      '--enable-feature=exemplar-storage',
    ],
    /Server is ready/,
  );
  const ask = async (route: string, query: string) => {
    const url = prometheus.url(PORT, `/api/v1/${route}?${new URLSearchParams({ query })}`);
    return ((await (await fetch(url)).json()) as any).data;
  };
  const share = 'spanline_span_errors_total / spanline_span_calls_total';
  await expect
    .poll(() => ask('query', share))
    .toMatchObject({
      result: [
        { metric: { service: 'checkout', operation: ODD_TEXT }, value: [expect.anything(), '0.3'] },
      ],
    });
  const median = await ask(
    'query',
    'histogram_quantile(0.5, spanline_span_duration_seconds_bucket)',
  );
  expect(median.result[0].value[1]).toBe('0.375');
  for (const name of ['errors_total', 'duration_seconds_bucket']) {
    const [{ exemplars }] = await ask('query_exemplars', `spanline_span_${name}`);
    expect(exemplars[0].labels).toEqual({ trace_id: spans[0].traceId });
  }
});
