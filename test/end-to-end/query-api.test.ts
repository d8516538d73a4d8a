import { afterAll, beforeAll, expect, it } from 'vitest';
import { SpanKind } from '../../proto/span';
import { postSpans } from '../support/senders';
import { cleanUp, Spanline, temporaryFolder } from '../support/spanline';
import { makeSpan } from '../support/spans';

const SERVICE = 'a/b & c';
const NOW_US = Date.now() * 1000;
/** Newest first, but not written in that order. */
const SPANS = Array.from({ length: 1000 }, (_, age) =>
  makeSpan({
    service: SERVICE,
    name: age % 2 ? 'odd' : 'even',
    kind: age % 4 === 0 ? SpanKind.server : SpanKind.unspecified,
    startUs: NOW_US - age * 1000,
    durationUs: age * 1000,
  }),
);

let server: Spanline;
beforeAll(async () => {
  server = await Spanline.start(['serve', '--data', temporaryFolder()]);
  for (const part of [0, 2, 1])
    await postSpans(
      server,
      SPANS.filter((_, age) => age % 3 === part),
    );
});
afterAll(cleanUp);

const envelope = (data, total = 0, errors = null as unknown) => ({
  data,
  total,
  limit: 0,
  offset: 0,
  errors,
});
const agesFound = async (parameters: object) => {
  const { data } = await server.api(
    `/api/traces?${new URLSearchParams({ service: SERVICE, ...parameters })}`,
  );
  return data.map((trace) => SPANS.findIndex((span) => span.traceId === trace.traceID));
};

it('lists services and operations', async () => {
  const service = encodeURIComponent(SERVICE);
  expect(await server.api('/api/services')).toEqual(envelope([SERVICE], 1));
  expect(await server.api(`/api/services/${service}/operations`)).toEqual(
    envelope(['even', 'odd'], 2),
  );
  expect((await server.api(`/api/operations?service=${service}`)).total).toBe(3);
  expect(await server.api(`/api/operations?service=${service}&spanKind=server`)).toEqual(
    envelope([{ name: 'even', spanKind: 'server' }], 1),
  );
});

it('gives the newest traces first, sorted before the limit', async () => {
  expect(await agesFound({ limit: 5 })).toEqual([0, 1, 2, 3, 4]);
  expect(await agesFound({})).toHaveLength(100);
});

it('narrows by operation, duration and time, with inclusive bounds', async () => {
  expect(await agesFound({ operation: 'odd', limit: 2 })).toEqual([1, 3]);
  expect(await agesFound({ minDuration: '0.5s', maxDuration: '502ms' })).toEqual([500, 501, 502]);
  expect(await agesFound({ start: NOW_US - 8000, end: NOW_US - 7000 })).toEqual([7, 8]);
});

it('fetches several traces by id, and names those that are missing', async () => {
  expect(
    await server.api(`/api/traces?traceID=${SPANS[3].traceId.toUpperCase()}&traceID=f`),
  ).toMatchObject(
    envelope([{ traceID: SPANS[3].traceId }], 0, [
      { msg: 'trace not found', traceID: '000000000000000f' },
    ]),
  );
});

it.each([
  ['/api/traces/abc', 404, 'trace not found'],
  ['/api/traces/xyz', 400, 'a trace id is 1 to 32 hex digits, not "xyz"'],
  ['/api/traces/%zz', 400, "Failed to decode param '%zz'"],
  ['/api/traces', 400, "parameter 'service' is required"],
  ['/api/operations', 400, "parameter 'service' is required"],
  ['/api/nothing', 404, 'no such route'],
])('answers %s with %i in the envelope', async (path, code, msg) => {
  const response = await fetch(server.url(16686, path));
  expect([response.status, await response.json()]).toEqual([
    code,
    envelope(null, 0, [{ code, msg }]),
  ]);
});

it('indents on request', async () => {
  const response = await fetch(server.url(16686, '/api/services?prettyPrint=1'));
  expect(await response.text()).toMatch(/^\{\n {4}"data"/);
});

it.each([5778, 14268, 16686])('serves health and metrics on %i', async (port) => {
  expect((await fetch(server.url(port, '/health'))).status).toBe(200);
  expect(await server.metric(port, 'spanline_collector_spans_stored_total')).toBe(1000);
});
