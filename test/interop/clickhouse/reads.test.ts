import { expect, it } from 'vitest';
import type { Span } from '../../../proto/span';
import { WARNING_KEY } from '../../../proto/warnings';
import { makeSpan } from '../../support/spans';
import { openClickHouse } from '../support/clickhouse';

const idsOf = (spans: Span[]) => spans.map(({ spanId }) => spanId).sort();
const warningsOf = (spans: Span[]) =>
  spans.flatMap(({ attributes }) => attributes.filter(({ key }) => key === WARNING_KEY));

async function scanned(pages: AsyncIterable<Span[]>): Promise<Span[]> {
  const spans: Span[] = [];
  for await (const page of pages) spans.push(...page);
  return spans;
}

/** Its root starts last, so that it is not the first row. */
function traceOf(count: number, tags = {}): Span[] {
  const root = makeSpan({ startUs: 9e8 });
  const { traceId, spanId: parentSpanId } = root;
  const child = (_: unknown, order: number) =>
    makeSpan({ traceId, parentSpanId, startUs: order, tags });
  return [root, ...Array.from({ length: count - 1 }, child)];
}

it('gives each trace its root and a warning past the limit, and counts no copies', async () => {
  const { writer, reader } = await openClickHouse();
  const traces = [traceOf(50), traceOf(50), traceOf(31).slice(1)];
  const ids = traces.map(([{ traceId }]) => traceId);
  await writer.write(traces.flat());
  await writer.write(traces.flat());
  const unknown = Array.from({ length: 2500 }, () => makeSpan().traceId);

  const whole = (await reader.traces([...unknown, ...ids], { limit: 130 })).slice(-3);
  expect(whole.map(idsOf)).toEqual(traces.map(idsOf));
  expect(warningsOf(whole.flat())).toEqual([]);

  const cut = await reader.traces(ids, { limit: 10 });
  expect(cut.flat().length).toBeLessThanOrEqual(10 + 2 * 3);
  for (const [index, spans] of cut.entries()) {
    const counts = `Only ${spans.length} of this trace's ${traces[index].length} spans`;
    expect(warningsOf(spans)).toEqual([
      { key: WARNING_KEY, value: expect.stringContaining(counts) },
    ]);
    if (index < 2) expect(idsOf(spans)).toContain(traces[index][0].spanId);
  }
});

it('bounds the bytes of an answer and of a page, and still scans every span once', async () => {
  const { writer, reader } = await openClickHouse();
  const huge = traceOf(80, { body: 'x'.repeat(512 * 1024) });
  const others = Array.from({ length: 20_000 }, (_, order) => makeSpan({ startUs: order * 9000 }));
  await writer.write([...huge, ...others]);
  await writer.write(others.slice(5000, 18_000));

  const [spans] = await reader.traces([huge[0].traceId], { maxBytes: 16 * 2 ** 20 });
  expect(spans.length).toBeLessThan(40);
  expect(warningsOf(spans)).toHaveLength(1);
  expect(idsOf(await scanned(reader.scanSpans()))).toEqual(idsOf([...huge, ...others]));
});

it('ends a query on the server when its signal does, and bounds its time', async () => {
  const { connection } = await openClickHouse();
  const endless =
    'SELECT count() FROM system.numbers WHERE NOT sleepEachRow(0.01) SETTINGS max_block_size = 1';
  const running = () =>
    connection.rows(
      "SELECT 1 FROM system.processes WHERE query LIKE 'SELECT count() FROM system.numbers%'",
    );
  const control = new AbortController();
  const reading = connection.rows(endless, {}, { signal: control.signal }).catch((error) => error);
  await expect.poll(running).toHaveLength(1);
  control.abort(new Error('No longer wanted'));
  expect(await reading).toBe(control.signal.reason);
  await expect.poll(running).toHaveLength(0);

  const hurried = connection.rows(endless, {}, { settings: { max_execution_time: 0.1 } });
  await expect(hurried).rejects.toMatchObject({ type: 'TIMEOUT_EXCEEDED', status: 503 });
});
