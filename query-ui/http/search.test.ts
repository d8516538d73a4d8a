import { randomBytes } from 'node:crypto';
import fc from 'fast-check';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { openSqliteReader } from '../../store/sqlite/sqlite-reader';
import { openSqliteWriter } from '../../store/sqlite/sqlite-writer';
import type { SpanWriter, TraceReader } from '../../store/store';
import { openTail } from '../../test/support/live-tail';
import { serveQueries } from '../../test/support/query-routes';
import { cleanUp, temporaryFolder } from '../../test/support/spanline';
import { makeSpan } from '../../test/support/spans';
import { decodeCursor, encodeCursor } from '../service/search';

let writer: SpanWriter;
let reader: TraceReader;
beforeAll(async () => {
  const dataFolder = temporaryFolder();
  writer = await openSqliteWriter({ dataFolder });
  reader = await openSqliteReader(dataFolder);
});
afterAll(async () => {
  await reader.close();
  await writer.close();
  await cleanUp();
});

it('reads any cursor back, and none that was changed', () => {
  const cursors = fc.record({ fromUs: fc.nat(), toUs: fc.maxSafeNat(), continuation: fc.string() });
  const edits = fc.tuple(fc.nat(), fc.nat(3), fc.string({ maxLength: 2 }));
  const property = fc.property(fc.string(), cursors, edits, (query, cursor, [at, cut, added]) => {
    const question = { query, sort: 'newest' } as const;
    const text = encodeCursor(question, cursor);
    expect(decodeCursor(question, text)).toEqual(cursor);
    const from = at % (text.length + 1);
    const changed = text.slice(0, from) + added + text.slice(from + cut);
    if (changed !== text) expect(() => decodeCursor(question, changed)).toThrow(/not one that/);
  });
  fc.assert(property);
});

it('says when it is cut short, and continues from a cursor that fits a URL', async () => {
  const url = await serveQueries(reader, { searchBudgetMs: 0 });
  const spans = [0, 1, 2].map(() =>
    Array.from({ length: 256 }, () =>
      makeSpan({
        service: 'cut',
        traceId: randomBytes(16).toString('hex'),
        startUs: 1e15 + randomBytes(4).readUInt32BE(),
      }),
    ),
  );
  for (const some of spans) await writer.write(some);
  const pages: any[] = [];
  for (let cursor = ''; cursor !== null; cursor = pages.at(-1).nextCursor) {
    pages.push(await (await fetch(`${url}/search?q=cu*&limit=999&cursor=${cursor}`)).json());
    expect(cursor.length).toBeLessThan(3000);
  }
  expect(pages[0]).toMatchObject({ traces: [], cutShort: true, scannedSpans: 256 });
  expect(pages.flatMap(({ traces }) => traces.map(({ traceId }) => traceId)).sort()).toEqual(
    spans
      .flat()
      .map(({ traceId }) => traceId)
      .sort(),
  );
});

it('keeps a tail alive past the time limit of a query, for so many callers at most', async () => {
  const url = await serveQueries(reader, {
    timeoutMs: 1,
    tailLimits: { pollMs: 5, maxTails: 1 },
    streamLimits: { tickMs: 5, heartbeatMs: 10 },
  });
  const tail = await openTail(`${url}/tail`);
  await expect.poll(() => tail.comments).toBeGreaterThan(2);
  const refused = await fetch(`${url}/tail`);
  expect([refused.status, refused.headers.get('retry-after')]).toEqual([429, '10']);
  const span = makeSpan();
  await writer.write([span]);
  await expect.poll(() => tail.traces).toMatchObject([{ traceId: span.traceId }]);
  tail.response.destroy();
  await expect.poll(async () => (await fetch(`${url}/tail`, { method: 'HEAD' })).status).toBe(200);
});

it('skips in a tail what comes too fast', async () => {
  const url = await serveQueries(reader, { tailLimits: { pollMs: 5, maxTracesPerPoll: 2 } });
  const tail = await openTail(`${url}/tail`);
  await writer.write([makeSpan(), makeSpan(), makeSpan()]);
  await expect.poll(() => tail.traces).toHaveLength(2);
  expect(tail.skips).toEqual([{ reason: 'too-fast', message: expect.any(String) }]);
});

it('keeps no backlog for a caller that does not read', async () => {
  const url = await serveQueries(reader, {
    tailLimits: { pollMs: 1 },
    streamLimits: { tickMs: 1, maxUnreadBytes: 1 },
  });
  const [slow, quick] = await Promise.all([1, 2].map(() => openTail(`${url}/tail?q=service=big`)));
  slow.response.pause();
  // More than the system's socket buffers hold.
  const name = 'x'.repeat(200_000);
  await writer.write(Array.from({ length: 40 }, () => makeSpan({ service: 'big', name })));
  await expect.poll(() => quick.traces.length).toBe(40);
  for (const count of [41, 42]) {
    await writer.write([makeSpan({ service: 'big' })]);
    await expect.poll(() => quick.traces.length).toBe(count);
  }
  slow.response.resume();
  await expect.poll(() => slow.skips).toMatchObject([{ reason: 'slow-reader' }]);
  expect(slow.traces.length).toBeLessThan(42);
});
