import { afterAll, beforeAll, expect, it } from 'vitest';
import { readOtlpJson } from '../../proto/otlp/json-decoder';
import { toOtlpJson } from '../../proto/otlp/json-encoder';
import { SpanKind, StatusCode } from '../../proto/span';
import { post, postSpans } from '../support/senders';
import { cleanUp, Spanline, temporaryFolder } from '../support/spanline';
import { makeSpan } from '../support/spans';

const START_US = Date.parse('2024-02-29T12:00:00Z') * 1000;
const traceId = '00000000000000000000000000000abc';
const root = makeSpan({
  traceId,
  service: 'web',
  name: 'GET /',
  kind: SpanKind.server,
  startUs: START_US,
  durationUs: 9000,
});
const child = makeSpan({
  traceId,
  parentSpanId: root.spanId,
  service: 'db',
  startUs: START_US + 1,
  statusCode: StatusCode.error,
  tags: { id: 2n ** 62n },
});
const orphan = makeSpan({
  traceId,
  parentSpanId: 'f'.repeat(16),
  service: 'db',
  kind: SpanKind.internal,
  startUs: START_US + 9000,
});
const later = makeSpan({ service: 'web', startUs: START_US + 60e6 });
const WINDOW = {
  'query.startTimeMin': '2024-02-29T12:00:00Z',
  'query.startTimeMax': '2024-02-29T14:00:00.123456789+01:00',
};

let server: Spanline;
beforeAll(async () => {
  server = await Spanline.start(['serve', '--data', temporaryFolder()]);
  await postSpans(server, [orphan, child, root, later]);
  await postSpans(server, [child]);
});
afterAll(cleanUp);

const v3 = (path: string, parameters = {}) =>
  server.api(`/api/v3/${path}?${new URLSearchParams(parameters)}`);

it('lists services, and operations with a kind each', async () => {
  expect(await v3('services')).toEqual({ services: ['db', 'web'] });
  expect(await v3('operations', { service: 'db' })).toEqual({
    operations: [{ name: 'work', spanKind: 'internal' }],
  });
  expect(await v3('operations', { service: 'web', span_kind: 'server' })).toEqual({
    operations: [{ name: 'GET /', spanKind: 'server' }],
  });
  expect(await v3('operations', { service: 'none' })).toEqual({ operations: [] });
});

it('gives a trace as OTLP, and a span that was sent twice twice only when raw', async () => {
  expect(readOtlpJson((await v3('traces/ABC')).result).spans.map(({ spanId }) => spanId)).toEqual(
    [root, child, orphan].map(({ spanId }) => spanId),
  );
  expect(readOtlpJson((await v3('traces/abc', { rawTraces: true })).result).spans).toEqual([
    root,
    child,
    child,
    orphan,
  ]);
  const counts = ['', '?raw=true'].map(
    async (query) => (await server.api(`/api/traces/abc${query}`)).data[0].spans.length,
  );
  expect(await Promise.all(counts)).toEqual([3, 4]);
});

it('summarises traces, newest first', async () => {
  expect((await v3('trace-summaries', WINDOW)).summaries).toEqual([
    expect.objectContaining({ traceId: later.traceId }),
    {
      traceId,
      rootServiceName: 'web',
      rootOperationName: 'GET /',
      minStartTimeUnixNano: `${START_US}000`,
      maxEndTimeUnixNano: `${START_US + 10_000}000`,
      spanCount: 3,
      errorSpanCount: 1,
      orphanSpanCount: 1,
      services: [
        { name: 'db', spanCount: 2, errorSpanCount: 1 },
        { name: 'web', spanCount: 1, errorSpanCount: 0 },
      ],
    },
  ]);
});

it.each([
  [{ 'query.serviceName': 'db' }, [traceId]],
  [{ 'query.service_name': 'web', 'query.num_traces': '1' }, [later.traceId]],
  [{ 'query.searchDepth': '1' }, [later.traceId]],
  [{ 'query.operationName': 'GET /' }, [traceId]],
  [{ 'query.durationMin': '5ms', 'query.durationMax': '1s' }, [traceId]],
  [{ 'query.attributes': `{"id":"${2n ** 62n}","error":"true"}` }, [traceId]],
  [{ 'query.startTimeMin': '2024-02-29T12:01:00.000001Z' }, []],
])('searches by %j', async (parameters, expected) => {
  const { summaries } = await v3('trace-summaries', { ...WINDOW, ...parameters });
  expect(summaries.map((summary) => summary.traceId)).toEqual(expected);
  const { result, error } = await v3('traces', { ...WINDOW, ...parameters });
  expect(error?.httpCode ?? readOtlpJson(result).spans[0].traceId).toBe(expected[0] ?? 404);
});

it.each([
  ['traces/def', {}, 404, /not found/],
  ['traces/xyz', {}, 400, /hex digits/],
  ['traces/abc', { rawTraces: 'maybe' }, 400, /rawTraces must be true or false/],
  ['operations', {}, 400, /'service' is required/],
  ['traces', {}, 400, /'query.startTimeMin' is required/],
  [
    'traces',
    { ...WINDOW, 'query.startTimeMin': '2023-02-29T12:00:00Z' },
    400,
    /startTimeMin must look like/,
  ],
  ['traces', { ...WINDOW, 'query.startTimeMin': '2025-01-01T00:00:00Z' }, 400, /must not be after/],
  [
    'trace-summaries',
    { ...WINDOW, 'query.attributes': '[]' },
    400,
    /query.attributes must be a JSON object/,
  ],
  ['nothing', {}, 404, /no such route/],
])('refuses %s with %j', async (path, parameters, httpCode, message) => {
  expect(await v3(path, parameters)).toEqual({
    error: { httpCode, message: expect.stringMatching(message) },
  });
});

it("transforms OTLP's JSON into Jaeger's, and stores nothing", async () => {
  const transform = async (body: string) =>
    (await post(server.url(16686, '/api/transform'), 'application/json', Buffer.from(body))).json();
  const [first, second] = [makeSpan({ service: 'dropped in' }), makeSpan()];
  expect(await transform(JSON.stringify(toOtlpJson([first, second, first])))).toMatchObject({
    data: [{ traceID: first.traceId, spans: [{}, {}] }, { traceID: second.traceId }],
    errors: null,
  });
  expect(await transform('{')).toMatchObject({
    data: null,
    errors: [{ code: 400, msg: expect.stringContaining('not JSON') }],
  });
  expect((await v3('services')).services).not.toContain('dropped in');
});
