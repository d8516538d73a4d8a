import { once } from 'node:events';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { SpanKind, StatusCode } from '../../proto/span';
import { openTail } from '../support/live-tail';
import { postSpans } from '../support/senders';
import { cleanUp, Spanline, temporaryFolder } from '../support/spanline';
import { makeSpan } from '../support/spans';

const startUs = Date.now() * 1000 - 60e6;
const root = makeSpan({ service: 'check out', name: 'GET /cart', startUs, durationUs: 300_000 });
const child = makeSpan({
  traceId: root.traceId,
  parentSpanId: root.spanId,
  service: 'pay',
  name: 'charge',
  kind: SpanKind.client,
  startUs: startUs + 10,
  statusCode: StatusCode.error,
  tags: { 'http.status_code': 503n, 'odd key': 'a "b" *', commit: 'abcdef' },
});
const short = makeSpan({ traceId: 'abc'.padStart(32, '0'), service: 'pay', startUs: startUs + 20 });

let collector: Spanline;
let query: Spanline;
beforeAll(async () => {
  const data = temporaryFolder();
  [collector, query] = await Promise.all(
    ['collector', 'query'].map((part) => Spanline.start([part, '--data', data])),
  );
  await postSpans(collector, [root, child, short]);
});
afterAll(cleanUp);

const ask = (path: string, parameters: Record<string, string>) =>
  query.api(`/api/${path}?${new URLSearchParams(parameters)}`);
const idsOf = async (parameters: Record<string, string>) =>
  (await ask('search', parameters)).traces.map(({ traceId }) => traceId);

it('answers a query with summaries', async () => {
  expect(await ask('search', { q: 'http.status_code>=500 trace.duration>250ms' })).toEqual({
    traces: [
      {
        traceId: root.traceId,
        rootService: 'check out',
        rootOperation: 'GET /cart',
        startUs,
        durationUs: 300_000,
        spanCount: 2,
        errorCount: 1,
        services: [
          { name: 'check out', spanCount: 1, errorCount: 0 },
          { name: 'pay', spanCount: 1, errorCount: 1 },
        ],
        matchedSpanIds: [child.spanId],
        matchCount: 1,
        match: {
          spanId: child.spanId,
          service: 'pay',
          operation: 'charge',
          startUs: startUs + 10,
          durationUs: 1000,
        },
      },
    ],
    nextCursor: null,
    cutShort: false,
    scannedSpans: 3,
    damaged: false,
  });
  expect(await idsOf({})).toEqual([short.traceId, root.traceId]);
  expect(await idsOf({ sort: 'slowest' })).toEqual([root.traceId, short.traceId]);
  expect(await idsOf({ start: `${startUs + 11}` })).toEqual([short.traceId]);
});

it('finds a trace by its id whatever the window, and else looks for the text', async () => {
  expect(await idsOf({ q: root.traceId.toUpperCase(), end: '1' })).toEqual([root.traceId]);
  expect(await idsOf({ q: ' abc ', end: '1' })).toEqual([short.traceId]);
  expect(await idsOf({ q: 'trace.id=abc', end: '1' })).toEqual([short.traceId]);
  expect(await idsOf({ q: 'abcd' })).toEqual([root.traceId]);
});

it('takes a cursor only for its own search', async () => {
  const { nextCursor: cursor } = await ask('search', { q: 'service=pay', limit: '1' });
  expect(await idsOf({ q: 'service=pay', cursor })).toEqual([root.traceId]);
  for (const other of [{ q: 'pay' }, { q: 'service=pay', sort: 'slowest' }]) {
    expect((await ask('search', { ...other, cursor })).errors).toEqual([
      { code: 400, msg: expect.stringContaining('belongs to another search') },
    ]);
  }
});

it.each([
  ['search', { cursor: 'abc' }, 'cursor is not one'],
  ['search', { limit: '0' }, 'limit must be from 1 to 1000'],
  ['search', { sort: 'oldest' }, 'sort must be newest or slowest'],
  ['search', { start: '2', end: '1' }, 'end must not be before start'],
  ['search', { q: 'a=' }, 'at character 3'],
  ['tail', { q: '(a' }, 'at character 3'],
  ['complete', { q: 'a', position: '2' }, 'position must be from 0 to 1'],
  ['search/values', {}, "'key' is required"],
])('refuses %s with %j', async (path, parameters, reason) => {
  expect((await ask(path, parameters)).errors).toMatchObject([
    { code: 400, msg: expect.stringContaining(reason) },
  ]);
});

it.each([
  ['trace.s', ['trace.spans', 'trace.service']],
  ['O', ['operation', '"odd key"', 'otel.status_code']],
  ['service="check out" o', ['operation']],
  ['service=', ['"check out"', 'pay']],
  ['operation=', ['"GET /cart"', 'charge', 'work']],
  ['service=pay operation=', ['charge', 'work']],
  ['kind=c', ['client', 'consumer']],
  ['error=t', ['true']],
  ['"odd key"="a ', ['"a \\"b\\" \\*"']],
])('completes %s', async (q, inserts) => {
  const { suggestions, complete } = await ask('complete', { q });
  expect([suggestions.map(({ insert }) => insert), complete]).toEqual([inserts, true]);
});

it('completes in the middle of a query, and lists keys and values plainly', async () => {
  expect(await ask('complete', { q: 'commit=abx pay', position: '9' })).toEqual({
    from: 7,
    to: 10,
    suggestions: [{ type: 'value', label: 'abcdef', insert: 'abcdef' }],
    complete: true,
  });
  expect(await ask('search/keys', { prefix: 'h' })).toEqual({
    keys: ['http.status_code'],
    complete: true,
  });
  expect(await ask('search/values', { key: 'odd key', service: 'pay' })).toEqual({
    values: ['a "b" *'],
    complete: true,
  });
});

it('tails what another process stores, each trace once, and ends the tail to shut down', async () => {
  const q = encodeURIComponent('service=pay trace.error=true');
  const tail = await openTail(query.url(16686, `/api/tail?q=${q}`));
  expect(tail.response.headers['content-type']).toMatch(/^text\/event-stream/);
  const failure = { statusCode: StatusCode.error, startUs: 1e6 };
  const [first, last] = [1, 2].map(() => makeSpan({ service: 'pay', ...failure }));
  const more = (traceId: string) => makeSpan({ traceId, service: 'other', ...failure });
  const sent = () => tail.traces.map(({ traceId }) => traceId);

  await postSpans(collector, [first, more(root.traceId), makeSpan({ service: 'pay' })]);
  await expect.poll(sent).toEqual([first.traceId]);
  await postSpans(collector, [more(first.traceId), more(short.traceId), last]);
  await expect.poll(sent).toEqual([first.traceId, last.traceId, short.traceId]);

  // Had the server waited for it, it would in the end have broken the connection.
  await Promise.all([once(tail.response, 'end'), query.stop()]);
  expect([tail.response.complete, await query.exited]).toEqual([true, 0]);
});
