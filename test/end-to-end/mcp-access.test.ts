import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { TOOLS } from '../../query-ui/mcp/server';
import { ask, bearer, oneSpan } from '../support/ask';
import { loopbackIdentity } from '../support/certificates';
import { editableFile } from '../support/files';
import { Agent, closeAgents } from '../support/mcp-clients';
import { cleanUp, Spanline } from '../support/spanline';

const secretOf = (name: string) => `${name}-0123456789abcdef`;
const tokenOf = (name: string, scope: string) => ({ name, token: secretOf(name), scopes: [scope] });
const tokens = [
  tokenOf('sender', 'ingest'),
  tokenOf('agent', 'read'),
  { ...tokenOf('slow', 'read'), rateLimit: '2/h' },
];
const parentOf = (digit: string) => `00-${digit.repeat(32)}-${digit.repeat(16)}-01`;
const audit = editableFile('audit', '');

/** It has tokens and TLS, and traces its tool calls. */
let secure: Spanline;
let secureUrl: string;
let ca: string;
let reader: Agent;

beforeAll(async () => {
  const { cert, key } = await loopbackIdentity();
  ca = editableFile('cert.pem', cert).path;
  const tls = { cert: ca, key: editableFile('key.pem', key).path };
  const config = editableFile('spanline.json', { auth: { tokens }, tls, mcp: { tracing: true } });
  secure = await Spanline.start(['--config', config.path]);
  secureUrl = secure.url(16686).replace('http', 'https');
  reader = await Agent.overStdio(secureUrl, { SPANLINE_CA: ca, SPANLINE_TOKEN: secretOf('agent') });
});
afterAll(closeAgents);
afterAll(cleanUp);

async function callSpan(digit: string): Promise<string> {
  const trace_id = digit.repeat(32);
  await expect.poll(() => reader.call('get_trace', { trace_id })).toContain('"mcp.tool.call"');
  const [, span_id] = /^(\w{16}) /m.exec(await reader.call('get_trace', { trace_id })) ?? [];
  return reader.call('get_span', { trace_id, span_id });
}

it("stores a call's span in the caller's trace, through standard input, tokens and TLS", async () => {
  await reader.call('get_trace', {}, { traceparent: parentOf('a') });
  const span = await callSpan('a');
  for (const part of [
    `trace ${'a'.repeat(32)} span ${'a'.repeat(16)}`,
    '"gen_ai.tool.name"="get_trace"',
    '"spanline.caller"="agent"',
    '"spanline.outcome"="mistake"',
    '"error.type"="tool_error"',
  ]) {
    expect(span).toContain(part);
  }

  const posted = { ...oneSpan(1, bearer(secretOf('agent'))), ca: readFileSync(ca) };
  expect((await ask(`${secureUrl}/own/v1/traces`, posted)).status).toBe(403);
});

it('guards, limits and audits each call of a lone query process once, and sends its span on', async () => {
  const config = editableFile('spanline.json', {
    auth: { tokens },
    audit: { file: audit.path },
    tls: { ca },
    mcp: {
      tracing: true,
      tracingEndpoint: secure.url(4318).replace('http', 'https'),
      tracingToken: secretOf('sender'),
    },
  });
  const query = await Spanline.start(['query', '--config', config.path]);
  const url = query.url(16686, '/mcp');
  await expect(Agent.overHttp(url)).rejects.toThrow('This needs a token');
  await expect(Agent.overHttp(url, bearer(secretOf('sender')))).rejects.toThrow('lacks the scope');

  const slow = await Agent.overHttp(url, {
    ...bearer(secretOf('slow')),
    traceparent: parentOf('b'),
  });
  await slow.client.listTools();
  await slow.call('search_traces', { query: secretOf('agent') }, { traceparent: parentOf('c') });
  await slow.call('get_trace', { trace: 1 }, { traceparent: parentOf('d') });
  expect(await slow.call('list_services', {}, { traceparent: 'malformed' })).toMatch(
    /^ERROR "slow" is over its rate limit\. Try again in \d+ s\.$/,
  );
  const records = readFileSync(audit.path, 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect(records.filter(({ caller }) => caller === 'slow')).toMatchObject([
    {
      event: 'read',
      action: 'MCP search_traces',
      detail: '{"query":"********"}',
      peer: '127.0.0.1',
    },
    { event: 'read', action: 'MCP get_trace', detail: '{"trace":1}' },
    { event: 'refused', action: 'MCP list_services', cause: 'rate_limit' },
  ]);

  expect(await callSpan('b')).toContain('"spanline.outcome"="refused"');
  expect(await callSpan('c')).toMatch(/"spanline.outcome"="ok".*trace b{32} span b{16}/s);
});

it('will not start a lone query process whose spans have nowhere to go', async () => {
  await expect(Spanline.start(['query', '--mcp-tracing'])).rejects.toThrow(
    '--mcp-tracing-endpoint',
  );
});

it('says that a token or a certificate is refused, and reads the token again for the next call', async () => {
  const file = editableFile('token', 'stale');
  const agent = await Agent.overStdio(secureUrl, {
    SPANLINE_CA: ca,
    SPANLINE_TOKEN_FILE: file.path,
  });
  expect(await agent.call('list_services')).toMatch(
    /^ERROR .*does not know this token.*SPANLINE_TOKEN/,
  );
  const wary = await Agent.overStdio(secureUrl);
  expect(await wary.call('list_services')).toMatch(/^ERROR The certificate .* with --ca/);
  file.write(secretOf('sender'));
  expect(await agent.call('list_services')).toMatch(/^ERROR .*lacks the scope "read"/);
  file.write(secretOf('agent'));
  expect(await agent.call('list_services')).not.toContain('ERROR');
});

it('starts while the server is down, recovers, and is limited with no tokens too', async () => {
  const words = ['query', '--mcp-rate-limit', '2/h'];
  const first = await Spanline.start(words);
  await first.stop();
  const agent = await Agent.overStdio(first.url(16686));
  expect((await agent.client.listTools()).tools).toHaveLength(TOOLS.length);
  expect(await agent.call('list_services')).toMatch(/^ERROR No answer from .*connection refused/);

  await Spanline.start(words, { portOffset: first.portOffset });
  expect(await agent.call('list_services')).toBe('No spans are stored yet.');
  await expect(agent.call('drop_all')).rejects.toThrow(/^MCP error -32602: There is no tool/);
  expect(await agent.call('list_services')).toMatch(/^ERROR .*mcp.rateLimit\. Try again in \d+ s/);
  expect(agent.faults).toEqual([]);
});
