import { once, setMaxListeners } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { openSqliteReader } from '../../store/sqlite/sqlite-reader';
import { openSqliteWriter } from '../../store/sqlite/sqlite-writer';
import { postSpans } from '../support/senders';
import { cleanUp, ROOT, Spanline, temporaryFolder } from '../support/spanline';
import { makeSpan } from '../support/spans';

afterAll(cleanUp);

const SPANS = 60_000;
const data = temporaryFolder();
const root = makeSpan({ name: 'root' });
const long = makeSpan({ name: 'root', tags: { text: 'x'.repeat(200_000) } });

/** One huge trace, in which every span has a name of its own. Its root comes last, as roots do. */
beforeAll(async () => {
  const { traceId, spanId: parentSpanId, resource, scope } = root;
  const writer = await openSqliteWriter({ dataFolder: data });
  await writer.write(
    Array.from({ length: SPANS - 1 }, (_, at) =>
      makeSpan({ traceId, parentSpanId, resource, scope, name: `step ${at}` }),
    ),
  );
  await writer.write([root, long]);
  await writer.close();
});

async function serving(...flags: string[]) {
  const server = await Spanline.start(['serve', '--data', data, ...flags]);
  onTestFinished(async () => void (await server.stop()));
  return server;
}

it('keeps storing spans while an answer blocks the thread that makes it', async () => {
  const UNBLOCK_FILE = join(temporaryFolder(), 'unblock');
  const NODE_OPTIONS = `--require "${join(ROOT, 'test/support/block-answer.cjs')}"`;
  const server = await Spanline.start(['serve', '--data', data], {
    env: { NODE_OPTIONS, UNBLOCK_FILE },
  });
  onTestFinished(async () => void (await server.stop('SIGKILL')));
  const answer = fetch(server.url(16686, `/api/traces/${root.traceId}`));
  await expect.poll(() => server.stderr).toContain('The answer is blocked.');

  await postSpans(server, [makeSpan()]);
  expect(await server.totals(14268, 'collector_spans_stored_total')).toEqual([1]);

  writeFileSync(UNBLOCK_FILE, '');
  expect((await (await answer).json()).data[0].spans).toHaveLength(SPANS);
});

it('ends a query whose time has run out', async () => {
  const server = await serving('--query-timeout', '1ms');
  expect((await server.api(`/api/traces/${root.traceId}`)).errors).toEqual([
    { code: 504, msg: expect.stringContaining('raise --query-timeout') },
  ]);
});

it('bounds the queries that wait, and drops those whose callers have left', async () => {
  const reader = await openSqliteReader(data);
  onTestFinished(() => reader.close());
  const callers = new AbortController();
  setMaxListeners(0, callers.signal);
  const queries = Array.from({ length: 300 }, () =>
    reader.traces([root.traceId], { signal: callers.signal }).then(() => 'answered', String),
  );
  expect(await queries[299]).toMatch(/too many queries are waiting/);
  callers.abort('left');
  expect(new Set(await Promise.all(queries.slice(0, 259)))).toEqual(new Set(['left']));
  expect(await reader.services()).toEqual(['shop']);
});

it('serves the next caller at once after hundreds have left', async () => {
  const server = await serving('--query-timeout', '20s');
  const callers = new AbortController();
  const ask = () =>
    fetch(server.url(16686, `/api/traces/${root.traceId}`), { signal: callers.signal });
  const requests = Array.from({ length: 280 }, () => ask().catch(() => undefined));
  const refused = await Promise.any(
    requests.map(async (each) => ((await each)?.status === 503 ? each : Promise.reject())),
  );
  expect(refused?.headers.get('retry-after')).toBe('1');
  callers.abort();
  // Answering them all would take minutes.
  await expect.poll(() => server.api('/api/services')).toMatchObject({ data: ['shop'] });
});

it('cuts an answer at its limits, keeps the root, and says so', async () => {
  const server = await serving('--max-answer-spans', '100', '--max-answer-names', '10');
  const { spans } = (await server.api(`/api/traces/${root.traceId}`)).data[0];
  expect([spans.length, spans.find(({ spanID }) => spanID === root.spanId).warnings]).toEqual([
    101,
    [expect.stringContaining(`Only 101 of this trace's ${SPANS} spans`)],
  ]);
  const notice = expect.stringContaining('only the first 10 are listed');
  expect(await server.api('/api/operations?service=shop')).toMatchObject({
    total: 10,
    errors: [{ msg: notice }],
  });
  expect(await server.api('/api/v3/operations?service=shop')).toMatchObject({
    operations: { length: 10 },
    truncated: notice,
  });
});

/** A caller that asks for the huge trace, and reads only its first bytes. */
async function stalledCaller(server: Spanline) {
  const socket = connect(server.port(16686), '127.0.0.1').on('error', () => {});
  onTestFinished(() => void socket.destroy());
  socket.write(`GET /api/traces/${root.traceId} HTTP/1.1\r\nHost: localhost\r\n\r\n`);
  await once(socket, 'readable');
  return socket;
}

it('drops a caller that does not read, once another needs the memory', async () => {
  const server = await serving('--max-result-memory', '48MiB');
  const stalled = await stalledCaller(server);
  expect((await server.api(`/api/traces/${root.traceId}`)).data[0].spans).toHaveLength(SPANS);
  expect(await text(stalled).catch(() => '')).not.toContain('"processes"');
});

it('keeps a caller that pauses while there is memory for both, and drops it after the timeout', async () => {
  const server = await serving('--query-timeout', '8s');
  const [first, second] = [await stalledCaller(server), await stalledCaller(server)];
  let answer = '';
  first.on('data', (chunk) => {
    answer = answer.slice(-100) + chunk;
  });
  await expect.poll(() => answer).toContain('"errors":null}');
  // The server has closed it, so the system answers these bytes with a reset.
  await expect.poll(() => second.destroyed || !second.write('\r\n')).toBe(true);
});

it.each([
  ['/api/transform', '{'],
  ['/api/read-file', `{"resourceSpans":[${' '.repeat(3 * 2 ** 20)}`],
])('drops a stalled upload to %s, once another needs the memory', async (path, start) => {
  const server = await serving();
  const socket = connect(server.port(16686), '127.0.0.1').on('error', () => {});
  onTestFinished(() => void socket.destroy());
  socket.write(`POST ${path} HTTP/1.1\r\nHost: localhost\r\nContent-Length: 16000000\r\n\r\n`);
  socket.resume().write(start);
  // The first answers may come before the upload has taken the memory.
  while (!socket.destroyed) {
    expect((await server.api(`/api/traces/${root.traceId}`)).data[0].spans).toHaveLength(SPANS);
  }
});

it('indents a small answer, but not one that repeats a small trace until it is large', async () => {
  const server = await serving();
  const isIndented = async (times: number) => {
    const path = `/api/traces?prettyPrint=true${`&traceID=${long.traceId}`.repeat(times)}`;
    return (await (await fetch(server.url(16686, path))).text()).startsWith('{\n');
  };
  expect([await isIndented(1), await isIndented(20)]).toEqual([true, false]);
});
