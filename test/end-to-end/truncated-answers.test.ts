import { afterAll, beforeAll, expect, it } from 'vitest';
import { decodeOtlpProtobuf } from '../../proto/otlp/protobuf-decoder';
import { type Span, SpanKind, StatusCode } from '../../proto/span';
import { Agent, closeAgents } from '../support/mcp-clients';
import { postSpans } from '../support/senders';
import { cleanUp, Spanline } from '../support/spanline';
import { makeSpan } from '../support/spans';

const START_US = (Date.now() - 60_000) * 1000;
const RANGE = 'query.startTimeMin=2000-01-01T00:00:00Z&query.startTimeMax=2200-01-01T00:00:00Z';

/** Its children fill the root's time. The one in the middle fails. */
function job(steps: number): Span[] {
  const root = makeSpan({
    service: 'jobs',
    kind: SpanKind.server,
    startUs: START_US,
    durationUs: steps * 1000,
  });
  const { traceId, spanId: parentSpanId, resource } = root;
  const children = Array.from({ length: steps }, (_, at) =>
    makeSpan({
      traceId,
      parentSpanId,
      resource,
      name: `step ${at}`,
      startUs: START_US + at * 1000,
    }),
  );
  Object.assign(children[steps / 2], { statusCode: StatusCode.error, statusMessage: 'disk full' });
  return [...children, root];
}

const [large, small] = [job(400), job(20)];
const [largeId, smallId] = [large[0].traceId, small[0].traceId];
const prompts = Array.from({ length: 80 }, (_, at) =>
  makeSpan({ service: 'llm', tags: { prompt: `${at} `.padEnd(100_000, 'x') } }),
);
let server: Spanline;

beforeAll(async () => {
  server = await Spanline.start([
    'serve',
    '--max-result-spans',
    '100',
    '--max-result-memory',
    '8MiB',
  ]);
  await postSpans(server, [...small, ...large, ...prompts]);
});

afterAll(async () => {
  await closeAgents();
  await cleanUp();
});

it("finds a truncated trace's error, and says nothing of its time", async () => {
  const report = await server.api(`/api/traces/${largeId}/analysis`);
  expect([report.spanCount < 103, report.spanCount + report.omittedSpanCount]).toEqual([true, 401]);
  expect(report.findings.map(({ text }) => text)).toEqual([
    expect.stringContaining("of this trace's 401 spans were read"),
    '"step 200" in jobs failed: disk full.',
  ]);
  const whole = await server.api(`/api/traces/${smallId}/analysis`);
  expect([whole.omittedSpanCount, whole.findings[0].kind]).toEqual([undefined, 'failure']);
});

it('says so in a comparison, in matches, in the terminal and over MCP', async () => {
  expect(await server.api(`/api/compare?a=${smallId}&b=${largeId}`)).toMatchObject({
    b: { omittedSpanCount: expect.any(Number) },
    causes: [],
    added: [],
  });
  expect(await server.api(`/api/traces/${largeId}/matches?q=step`)).toMatchObject({
    omittedSpanCount: expect.any(Number),
  });
  const command = new Spanline(['trace', largeId, '--url', server.url(16686)]);
  await command.exited;
  expect(command.stdout).toMatch(/\[1\] Only 10\d of this trace's 401 spans were read/);
  expect(command.stdout).not.toMatch(/Critical path:|unaccounted/);
  const agent = await Agent.overHttp(server.url(16686, '/mcp'));
  expect(await agent.call('get_trace', { trace_id: largeId })).toContain('more were not read');
  expect(
    await agent.call('compare_traces', { trace_id_a: smallId, trace_id_b: largeId }),
  ).toContain('the cause is not known');
  expect(await agent.call('get_span', { trace_id: largeId, span_id: large[250].spanId })).toContain(
    'too large to read whole',
  );
});

it("counts all of a truncated trace's spans in Jaeger's summaries", async () => {
  const { summaries } = await server.api(`/api/v3/trace-summaries?query.serviceName=jobs&${RANGE}`);
  const counts = summaries.map(({ spanCount, errorSpanCount }) => [spanCount, errorSpanCount]);
  expect(counts.sort()).toEqual([
    [21, 1],
    [401, 1],
  ]);
});

it('lists every trace when their large values do not fit, and marks those that lack them', async () => {
  const { data } = await server.api('/api/traces?service=llm');
  const spans = data.map((trace) => trace.spans[0]);
  const whole = spans.filter(({ tags }) => tags.some(({ key }) => key === 'prompt'));
  expect([spans.length, whole.length > 30, whole.length < 60]).toEqual([80, true, true]);
  for (const span of spans) expect(span.warnings === null).toBe(whole.includes(span));
});

it('exports every span whole, whatever the limits of an answer', async () => {
  const body = Buffer.from(
    await (await fetch(server.url(16686, '/api/export?byTrace=true'))).arrayBuffer(),
  );
  const spans: Span[] = [];
  for (let at = 0; at < body.length; at += 4 + body.readUInt32BE(at)) {
    spans.push(...decodeOtlpProtobuf(body.subarray(at + 4, at + 4 + body.readUInt32BE(at))).spans);
  }
  expect(spans).toHaveLength(401 + 21 + 80);
  expect(
    spans.filter(({ attributes }) => String(attributes[0]?.value).length === 100_000),
  ).toHaveLength(80);
});

it('bounds a list of long names', async () => {
  const names = Array.from({ length: 200 }, (_, at) => `${1000 + at}`.padEnd(4000, 'x'));
  await postSpans(
    server,
    names.map((name) => makeSpan({ service: 'sql', name })),
  );
  const { data, errors } = await server.api('/api/services/sql/operations');
  expect([data, errors]).toEqual([
    names.slice(0, 131),
    [{ msg: 'only the first 131 are listed; raise --max-result-memory' }],
  ]);
});
