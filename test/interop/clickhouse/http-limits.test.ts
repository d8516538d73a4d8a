import { request } from 'node:http';
import { text } from 'node:stream/consumers';
import fc from 'fast-check';
import { beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { ANY_SPAN, type Condition } from '../../../query-language/evaluate';
import { parseStoreUrl } from '../../../store/clickhouse/address';
import { readCursor, readPending } from '../../../store/clickhouse/charts/cursor';
import { RollupScheduler } from '../../../store/clickhouse/charts/scheduler';
import { batchAt } from '../../../store/clickhouse/charts/schema';
import { CHART_ROLLUPS, takeStep } from '../../../store/clickhouse/charts/step';
import type { Connection } from '../../../store/clickhouse/connection';
import { toClickHouseError } from '../../../store/clickhouse/errors';
import { makeSpan } from '../../support/spans';
import { chartOf, spansIn } from '../../support/store-contract-charts';
import { connectTo, openClickHouse, startFront } from '../support/clickhouse';
import { type Fate, throughProxy } from '../support/clickhouse-proxy';

let front: Awaited<ReturnType<typeof startFront>>;
beforeAll(async () => {
  front = await startFront();
});

const FIELD_BYTES = 128 * 1024;

/** Sends `SELECT 1` with these fields in its URL, as they are. */
function post(fields: string): Promise<{ status?: number; body: string }> {
  const { username, password } = parseStoreUrl(front.url('system'));
  const options = { host: '127.0.0.1', port: front.port, method: 'POST', path: `/?${fields}` };
  return new Promise((resolve, reject) => {
    request({ ...options, auth: `${username}:${password}` }, async (response) =>
      resolve({ status: response.statusCode, body: await text(response) }),
    )
      .on('error', reject)
      .end('SELECT 1');
  });
}

describe('the front', () => {
  const fields = (count: number, value = '') =>
    Array.from({ length: count }, (_, at) => `param_p${at}=${value}`).join('&');
  it.each([
    ['a value at the limit', `param_a=${'x'.repeat(FIELD_BYTES)}`, 200, /^1\n$/],
    ['a value that is too long until decoded', `param_a=${'%27'.repeat(43_691)}`, 500, /value too/],
    ['a long name', `param_${'x'.repeat(4091)}=1`, 500, /name too long/],
    ['1,000 fields', fields(1000), 200, /^1\n$/],
    ['1,001 fields', fields(1001), 500, /Too many form fields/],
    ['a long URL', fields(9, 'x'.repeat(FIELD_BYTES)), 400, /URI invalid or too long/],
    ['two kinds of credentials', 'user=reader', 403, /AUTHENTICATION_FAILED/],
    ['a long statement', 'max_query_size=5&wait_end_of_query=1', 400, /Max query size/],
  ])('answers %s as the server does', async (_, sent, status, body) => {
    expect(await post(sent)).toEqual({ status, body: expect.stringMatching(body) });
  });
});

it('takes an error that names no type for an answer, and retries it only if that may help', async () => {
  const address = parseStoreUrl(front.url('system'));
  const { body } = await post(`param_a=${'x'.repeat(FIELD_BYTES + 1)}`);
  expect(toClickHouseError(new Error(body), address)).toMatchObject({
    message: expect.stringMatching(/answered POCO_EXCEPTION: .*Field value too long/),
    isRetryable: false,
  });
  const noMemory = 'std::exception. Code: 1001, type: std::bad_alloc, e.what() = std::bad_alloc';
  expect(toClickHouseError(new Error(noMemory), address)).toMatchObject({
    type: 'STD_EXCEPTION',
    isRetryable: true,
  });
});

it('takes no answer for a success that fails after the status 200', async () => {
  const connection = connectTo(front.url('system'));
  const sql = 'SELECT throwIf(number = 5) FROM numbers(9)';
  const options = { settings: { wait_end_of_query: 0 } };
  await expect(connection.rows(sql, {}, options)).rejects.toThrow('FUNCTION_THROW_IF');
  await expect(connection.bytes(sql, {}, options)).rejects.toThrow('ClickHouse at');
  await expect(connection.command(sql, {}, options)).rejects.toThrow('ClickHouse at');
});

it('binds any text as itself, whether it fits into the URL or not', async () => {
  const connection = connectTo(front.url('system'));
  const odd = fc.constantFrom(...["'", '\\', '\\N', '\0', '\r\n', '$&', '{one:String}', '--', ';']);
  const texts = fc
    .tuple(fc.array(fc.oneof(odd, fc.string({ unit: 'binary' }))), fc.constantFrom(1, 3000))
    .map(([parts, times]) => parts.join('').repeat(times));
  await fc.assert(
    fc.asyncProperty(texts, fc.array(texts, { maxLength: 3 }), async (one, some) => {
      const sql = 'SELECT {one:String} AS one, {some:Array(String)} AS some';
      expect(await connection.rows(sql, { one, some })).toEqual([{ one, some }]);
    }),
    { numRuns: 30 },
  );
});

it('reads with names and searches that are larger than any field or URL', async () => {
  const { writer, reader } = await openClickHouse();
  const service = "é'".repeat(FIELD_BYTES);
  const keys = Array.from({ length: 1100 }, (_, at) => `key ${at}`);
  const span = makeSpan({ service, tags: Object.fromEntries(keys.map((key) => [key, 1])) });
  await writer.write([span]);
  await expect.poll(() => spansIn(reader)).toEqual({ [service]: 1 });
  expect(await reader.operations(service)).toHaveLength(1);
  const { series } = await reader.chart(chartOf({ services: [service, ...keys] }));
  expect(series).toHaveLength(1);
  // Each of these is a number in another notation, and so needs an expression of its own.
  const of = keys.slice(0, 400).map((key): Condition => ({ type: 'tag', key, text: '1.0' }));
  expect(await reader.search({ ...ANY_SPAN, where: { type: 'all', of }, limit: 1 })).toEqual([
    span.traceId,
  ]);
});

/** A store with this many inserts of one span each, none of which is counted yet. */
async function openBehind(inserts: number, url?: string) {
  const store = await openClickHouse({}, url);
  await store.writer.close();
  await store.connection.command(
    `INSERT INTO outlines (batch, trace, id, service)
    SELECT ${batchAt('toUInt32(now())')} + number, number, 1, 'a' FROM numbers(${inserts})`,
  );
  return store;
}

it('counts as many inserts in one step as a step takes', async () => {
  const { connection, reader } = await openBehind(4000);
  const cursor = await readCursor(connection, {});
  const pending = await readPending(connection, cursor, {});
  expect([pending.batches.length, pending.hasMore]).toEqual([3500, true]);
  const { signal } = new AbortController();
  await takeStep(connection, { cursor, pending, author: '', attempt: 0 }, signal);
  expect(await spansIn(reader)).toEqual({ a: 3500 });
});

describe('charts that cannot advance', () => {
  let databases = 0;
  const isStep = (sql: string) => sql.includes('INSERT INTO rollups');

  function schedule(connection: Connection) {
    const reasons: string[] = [];
    const scheduler = new RollupScheduler(connection, CHART_ROLLUPS, 0, (event) => {
      if (event.type === 'maintenance failed') reasons.push(event.reason);
    });
    onTestFinished(() => scheduler.close());
    return { scheduler, reasons };
  }

  it.each<[string, Fate, RegExp]>([
    [
      'an error without a type',
      { status: 500, page: 'Poco::Exception. Code: 1000, e.code() = 0, HTML Form Exception: No' },
      /HTML Form Exception/,
    ],
    ["a proxy's page", { status: 413, page: '<h1>Too large</h1>' }, /Too large/],
    ['a lost request', 'lose the request', /socket hang up/],
    ['a success that changes nothing', { status: 200, page: '' }, /has been tried 10 times/],
  ])('are reported after %s', async (_, fate, reason) => {
    const { url } = await openBehind(1, front.url(`stuck_${++databases}`));
    const proxied = await throughProxy(url, (sql) => (isStep(sql) ? fate : 'pass'));
    const { reasons } = schedule(connectTo(proxied));
    await expect.poll(() => reasons[0], { timeout: 30_000 }).toMatch(reason);
  });

  it('are reported when their table is gone', async () => {
    const { connection } = await openBehind(1);
    await connection.command('DROP TABLE rollups SYNC');
    const { reasons } = schedule(connection);
    await expect.poll(() => reasons[0]).toMatch(/falling behind.*UNKNOWN_TABLE/);
  });

  it('catch up in smaller steps if a proxy refuses large ones, and then report no more', async () => {
    const { url, reader } = await openBehind(1000, front.url('smaller'));
    let refusals = 0;
    const proxied = await throughProxy(url, (sql) => {
      if (sql.length < 150_000) return 'pass';
      refusals++;
      return { status: 413, page: 'Too large' };
    });
    const { scheduler, reasons } = schedule(connectTo(proxied));
    const counted = () => {
      scheduler.wake();
      return spansIn(reader);
    };
    await expect.poll(counted, { timeout: 60_000, interval: 500 }).toEqual({ a: 1000 });
    expect(refusals).toBeGreaterThan(0);
    expect(reasons).toHaveLength(refusals);
  });
});
