import {
  appendFileSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { afterAll, expect, it } from 'vitest';
import { Members } from '../../service/discovery/members';
import { testContext } from '../../test/support/parts';
import { httpSink } from '../../test/support/sockets';
import { cleanUp, temporaryFolder } from '../../test/support/spanline';
import { makeSpan } from '../../test/support/spans';
import { DeliveryQueue } from '../delivery-queue';
import { OtlpDestination } from '../otlp-destination';
import { SpanCounters } from '../span-counters';
import { Spool } from './spool';
import { SpoolFolder } from './spool-folder';

afterAll(cleanUp);

const LIMITS = {
  maxQueuedBytes: 1e7,
  maxInFlight: 4,
  firstRetryMs: 5,
  maxRetryMs: 20,
  spoolAfterMs: 20,
  closeTimeoutMs: 50,
};

/** A collector whose state the test sets. */
async function collector() {
  const state = { mode: 'away' as 'away' | 'up' | 'hung' };
  const sink = await httpSink((response) => {
    if (state.mode === 'away') response.writeHead(503).end();
    return state.mode !== 'up';
  });
  return Object.assign(state, {
    url: sink.url,
    names: () => sink.spans.map(({ name }) => Number(name)).sort((a, b) => a - b),
  });
}

async function agentOn(path: string, url: string, maxBytes = 1e8) {
  const context = testContext();
  const counters = new SpanCounters(context);
  const folder = new SpoolFolder(path, true);
  const spool = new Spool(folder, await folder.recover(), maxBytes, counters);
  const queue = new DeliveryQueue(new OtlpDestination(new URL(url)), counters, LIMITS, spool);
  const push = (from: number, to: number, padding = 0) => {
    for (let name = from; name < to; name++) {
      counters.received(1);
      queue.push([makeSpan({ name: String(name), tags: { padding: 'x'.repeat(padding) } })], 0);
    }
  };
  const metrics = () => context.series('spanline_agent_');
  const spooled = async () => (await metrics()).spool_spans;
  return { queue, push, metrics, spooled, lines: context.lines, failures: context.failures };
}

const range = (from: number, to: number) => Array.from({ length: to - from }, (_, at) => from + at);
const filesIn = (path: string) =>
  readdirSync(path)
    .filter((name) => name.includes('.v'))
    .map((name) => join(path, name));

it.each(['away', 'hung'] as const)(
  'keeps on disk what a collector that is %s has not taken, for the next start',
  async (mode) => {
    const [path, far] = [temporaryFolder(), await collector()];
    far.mode = mode;
    const first = await agentOn(path, far.url);
    first.push(0, 50, 50_000);
    await expect.poll(first.spooled).toBe(50);
    await first.queue.close();

    far.mode = 'up';
    const second = await agentOn(path, far.url);
    await expect.poll(second.metrics).toMatchObject({
      spans_received_total: 50,
      spans_delivered_total: 50,
      spans_waiting: 0,
      spool_bytes: 0,
    });
    expect([far.names(), filesIn(path)]).toEqual([range(0, 50), []]);
  },
);

it('stays under its bound by dropping the oldest, and counts them', async () => {
  const [path, far] = [temporaryFolder(), await collector()];
  const { push, metrics, spooled } = await agentOn(path, far.url, 200_000);
  push(0, 100, 10_000);
  await expect
    .poll(
      async () => (await metrics())['spans_dropped_total{cause="spool_full"}'] + (await spooled()),
    )
    .toBe(100);
  expect(
    filesIn(path).reduce(
      (sum, file) => sum + (statSync(file, { throwIfNoEntry: false })?.size ?? 0),
      0,
    ),
  ).toBeLessThanOrEqual(200_000);
  const kept = await spooled();
  far.mode = 'up';
  await expect.poll(() => far.names().length).toBe(kept);
  expect(far.names()).toEqual(expect.arrayContaining(range(92, 100)));
});

it('sets a damaged file aside, counts what it lost, and sends the rest', async () => {
  const [path, far] = [temporaryFolder(), await collector()];
  const folder = new SpoolFolder(path, false);
  const spool = new Spool(folder, [], 1e8, new SpanCounters(testContext()));
  for (const name of range(0, 9)) {
    const { body } = new OtlpDestination(new Members()).pack([makeSpan({ name: String(name) })]);
    await spool.append({ body: body as Buffer, spanCount: 1 });
    if (name === 2 || name === 5) await spool.close();
  }
  const [flipped, emptied, open] = filesIn(path);
  writeFileSync(flipped, readFileSync(flipped).fill(0xff, 40, 41));
  writeFileSync(emptied, '');
  appendFileSync(open, readFileSync(open).subarray(0, 30)); // as a kill leaves it

  far.mode = 'up';
  const { metrics, lines } = await agentOn(path, far.url);
  await expect.poll(metrics).toMatchObject({
    spans_received_total: 9,
    'spans_dropped_total{cause="damaged"}': 4,
    spans_waiting: 0,
  });
  expect([far.names(), readdirSync(join(path, 'damaged')).length]).toEqual([[1, 2, 6, 7, 8], 2]);
  expect(lines[0].reason).toMatch(/damaged or gone; it is now at .*damaged/);
});

it('keeps the file that it has just set aside, though the clock was set back', async () => {
  const folder = new SpoolFolder(temporaryFolder(), false);
  const damaged = join(folder.path, 'damaged');
  mkdirSync(damaged);
  for (const number of range(0, 8)) writeFileSync(join(damaged, `9999999999999-${number}.v1`), '');
  const file = { number: 9, isSealed: true, spanCount: 1, bytes: 0 };
  await folder.append(file, Buffer.from('broken'));
  expect(readFileSync(await folder.quarantine(file), 'utf8')).toBe('broken');
  expect(readdirSync(damaged)).toHaveLength(8);
});

it.each([
  ['first', 40, [2, 3]],
  ['last', -5, [0, 1]],
])('counts damage to the %s batch of a file that was still being written', async (_, at, kept) => {
  const [path, far] = [temporaryFolder(), await collector()];
  const spool = new Spool(new SpoolFolder(path, false), [], 1e8, new SpanCounters(testContext()));
  for (const names of [range(0, 2), range(2, 4)]) {
    const { body } = new OtlpDestination(new Members()).pack(
      names.map((name) => makeSpan({ name: String(name) })),
    );
    await spool.append({ body: body as Buffer, spanCount: 2 });
  }
  const [open] = filesIn(path);
  const bytes = readFileSync(open);
  bytes[(at + bytes.length) % bytes.length] ^= 1;
  writeFileSync(open, bytes);

  far.mode = 'up';
  const { metrics } = await agentOn(path, far.url);
  await expect.poll(metrics).toMatchObject({
    spans_received_total: 4,
    'spans_dropped_total{cause="damaged"}': 2,
    spans_waiting: 0,
  });
  expect([far.names(), readdirSync(join(path, 'damaged')).length]).toEqual([kept, 1]);
});

it('holds spans in memory while the spool cannot be written, and uses it again later', async () => {
  const [path, far] = [temporaryFolder(), await collector()];
  const { push, lines, spooled, metrics, failures } = await agentOn(path, far.url);
  rmSync(path, { recursive: true });
  push(0, 10);
  await expect
    .poll(() => lines.map(({ msg }) => msg))
    .toContain('Cannot write to the spool in --data; keeping spans in memory');
  expect(await metrics()).toMatchObject({ spool_up: 0 });
  expect(failures.all).toContainEqual(
    expect.objectContaining({ cause: 'spool_down', reason: expect.stringContaining('ENOENT') }),
  );
  mkdirSync(path);
  await expect.poll(spooled).toBe(10);
  expect(await metrics()).toMatchObject({ spool_up: 1 });
  far.mode = 'up';
  await expect.poll(far.names).toEqual(range(0, 10));
});

it('delivers every span exactly once while the collector comes and goes', async () => {
  const path = temporaryFolder();
  const flips = fc.sample(fc.boolean(), 997);
  const sink = await httpSink(
    (response) =>
      flips[sink.requests.length % flips.length] && Boolean(response.writeHead(503).end()),
  );
  const { push, metrics } = await agentOn(path, sink.url, 1e7);
  for (let from = 0; from < 600; from += 6) {
    push(from, from + 6, 5000);
    await new Promise(setImmediate);
  }
  await expect
    .poll(metrics)
    .toMatchObject({ spans_delivered_total: 600, spans_waiting: 0, spool_spans: 0 });
  expect(sink.spans.map(({ name }) => Number(name)).sort((a, b) => a - b)).toEqual(range(0, 600));
});

it('never counts a span as spooled once it is delivered', async () => {
  const context = testContext();
  const spool = new Spool(
    new SpoolFolder(temporaryFolder(), false),
    [],
    1e6,
    new SpanCounters(context),
  );
  const removing = spool.remove(await spool.hold({ body: Buffer.of(1), spanCount: 5 }));
  expect(await context.series('spanline_agent_spool_')).toMatchObject({ spans: 0, bytes: 4096 });
  await removing;
  expect(await context.series('spanline_agent_spool_')).toMatchObject({ spans: 0, bytes: 0 });
});

it('refuses a newer format', async () => {
  const path = temporaryFolder();
  writeFileSync(join(path, '0000000001-5.v2'), '');
  await expect(new SpoolFolder(path, false).recover()).rejects.toThrow(
    /has format 2.*Upgrade Spanline/,
  );
});
