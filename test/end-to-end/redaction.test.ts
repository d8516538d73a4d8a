import { afterAll, expect, it } from 'vitest';
import { ask, oneSpan } from '../support/ask';
import { editableFile } from '../support/files';
import { cleanUp, Spanline } from '../support/spanline';

afterAll(cleanUp);

const tagsAt = async (server: Spanline, traceId: string) => {
  const { data } = await server.api(`/api/traces/${traceId}`);
  return Object.fromEntries(
    data?.[0].spans[0].tags.map(({ key, value }: any) => [key, value]) ?? [],
  );
};

it('redacts before a collector stores or forwards, and before an agent delivers', async () => {
  const plain = await Spanline.start(['--redact-headers', 'false']);
  const config = editableFile('c.json', { redact: { key: '*.password', pattern: '(\\w+)+@\\w+' } });
  const words = ['--config', config.path];
  const server = await Spanline.start([...words, '--forward', plain.url(4318)]);
  // The last would hold a backtracking engine for years.
  const sent = { 'db.Password': 'a', cookie: 'b', to: 'mail c@d now', id: 'e'.repeat(100) };
  const left = {
    ...sent,
    'db.Password': '[redacted]',
    cookie: '[redacted]',
    to: 'mail [redacted] now',
  };
  const attributes = Object.entries(sent).map(([key, stringValue]) => ({
    key,
    value: { stringValue },
  }));
  await ask(server.url(4318, '/v1/traces'), oneSpan(1, {}, attributes));
  expect(await tagsAt(server, '1')).toEqual(left);
  await expect.poll(() => tagsAt(plain, '1')).toEqual(left);
  await ask(plain.url(4318, '/v1/traces'), oneSpan(2, {}, attributes));
  expect(await tagsAt(plain, '2')).toEqual(sent);

  const agent = await Spanline.start(['agent', ...words, '--collector', plain.url(4318)]);
  config.write({ redact: { key: 'id' } });
  await expect.poll(() => agent.stderr).toContain('Reloaded the configuration');
  const reporter = { agentHost: '127.0.0.1', agentPort: agent.port(6832) };
  const sampler = { type: 'const', param: 1 };
  const tracer = require('jaeger-client').initTracer({ serviceName: 'shop', sampler, reporter });
  const span = tracer.startSpan('step', { tags: sent });
  span.finish();
  await new Promise((resolve) => tracer.close(resolve));
  await expect
    .poll(() => tagsAt(plain, span.context().toTraceId()))
    .toMatchObject({ ...sent, cookie: '[redacted]', id: '[redacted]' });
});
