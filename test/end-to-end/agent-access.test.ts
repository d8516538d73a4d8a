import { afterAll, expect, it } from 'vitest';
import { ask, bearer } from '../support/ask';
import { newAuthority } from '../support/certificates';
import { editableFile } from '../support/files';
import { cleanUp, Spanline } from '../support/spanline';
import { watchedTracer } from '../support/tracers';

afterAll(cleanUp);

const COUNTERS = ['agent_spans_delivered_total', 'agent_spool_spans', 'agent_spans_dropped_total'];

it('keeps every span while its URL, certificate and token are put right, with no restart', async () => {
  const { ca, issue } = await newAuthority('Authority');
  const tokens = [
    { name: 'agents', token: 'right-token', scopes: 'ingest' },
    { name: 'people', token: 'reader-token', scopes: 'read' },
  ];
  const tls = { ...(await issue('collector')), clientCa: ca };
  const server = await Spanline.start([
    ...['--config', editableFile('server.json', { tls, auth: { tokens } }).path],
  ]);
  const collector = `dns+https://localhost:${server.port(4318)}`;
  const config = editableFile('agent.json', { collector: server.url(4318) });
  const token = editableFile('token', 'wrong-token\n');
  const agent = await Spanline.start(['agent', '--config', config.path], {
    env: { SPANLINE_COLLECTOR_TOKEN_FILE: token.path },
  });
  const { tracer } = watchedTracer({
    reporter: { agentHost: '127.0.0.1', agentPort: agent.port(6832), flushIntervalMs: 10 },
  });
  const strategy = async () => (await ask(agent.url(5778, '/sampling?service=test'))).text;
  let sent = 0;
  const failsWith = async (advice: string) => {
    await expect.poll(strategy).toContain(advice);
    for (const end = sent + 50; sent < end; sent++) tracer.startSpan('work').finish();
    await expect.poll(() => agent.totals(5778, ...COUNTERS)).toEqual([0, sent, 0]);
  };

  await failsWith('whether it wants https://');
  config.write({ collector });
  await failsWith('Set --tls-ca');
  config.write({ collector, tls: { ca } });
  await failsWith('needs a --tls-client-cert');
  const { cert: clientCert, key: clientKey } = await issue('agent');
  config.write({ collector, tls: { ca, clientCert, clientKey } });
  await failsWith('HTTP 401. Set --collector-token');
  await expect.poll(() => server.log.some(({ action }) => action === 'POST /v1/traces')).toBe(true);

  token.write('right-token\n');
  await expect.poll(() => agent.totals(5778, ...COUNTERS)).toEqual([sent, 0, 0]);
  await expect.poll(strategy).toContain('strategyType');
  const traces = `https://localhost:${server.port(16686)}/api/traces?service=test&limit=1000`;
  const { text } = await ask(traces, { ca, headers: bearer('reader-token') });
  expect(JSON.parse(text).data).toHaveLength(sent);
  await tracer.close();
  expect(await agent.stop()).toBe(0);
  expect(agent.stdout + agent.stderr).not.toMatch(/(right|wrong)-token/);
}, 120_000);
