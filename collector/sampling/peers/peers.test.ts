import { createHash, randomBytes } from 'node:crypto';
import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { decodeOtlpProtobuf } from '../../../proto/otlp/protobuf-decoder';
import type { Span } from '../../../proto/span';
import { parseQuery } from '../../../query-language/parse';
import { makeIntake } from '../../../test/support/intake';
import { testContext } from '../../../test/support/parts';
import { makeSpan } from '../../../test/support/spans';
import { Unavailable } from '../../processors/processor';
import { digestOf } from '../../processors/route-to-peers';
import { Rendezvous } from '../trace-hash';
import { HELLO_ROUTE, type PeerClient } from './peer';
import { Peers } from './peers';

const MAX_WAITING_BYTES = 1_000_000;
const idOf = (number: number) => createHash('md5').update(String(number)).digest('hex');
const failedSpans = (count = 90) =>
  Array.from({ length: count }, () => makeSpan({ statusCode: 2 }));
const ids = (spans: Span[]) => spans.map(({ spanId }) => spanId).sort();

beforeEach(() => {
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval', 'performance'] });
});
afterEach(() => {
  vi.useRealTimers();
});

function makeCollector(name: string, sampleRate: number) {
  const context = { ...testContext(), isReady: () => true };
  const state = { isDiskFull: false, maxBodyBytes: Infinity, rank: 0 };
  const stored: Span[] = [];
  const writer = {
    async write(spans: readonly Span[]) {
      if (state.isDiskFull) throw new Error('the disk is full');
      stored.push(...spans);
    },
    async count() {},
    async close() {},
  };
  const tail = { keep: parseQuery('error=true'), sampleRate, waitMs: 1e6, maxBytes: 2 ** 24 };
  const { intake, accepted, setPeers } = makeIntake(context, writer, {
    tail,
    maxPendingBytes: MAX_WAITING_BYTES,
  });
  const id = randomBytes(16).toString('hex');
  async function statusOf(body: Buffer) {
    if (body.length > state.maxBodyBytes) return 413;
    const batch = Object.assign(decodeOtlpProtobuf(body), { digest: digestOf(body) });
    intake.reserve('peer').grow(0);
    await intake.accept('peer', batch, body.length);
    return 200;
  }
  const client: PeerClient = {
    name,
    get rank() {
      return state.rank;
    },
    async post(route, body) {
      await new Promise(setImmediate);
      const ofHello = intake.isHealthy ? 200 : 503;
      const status =
        route === HELLO_ROUTE ? ofHello : await statusOf(body as Buffer).catch(() => 503);
      return { status, body: Buffer.from(id), meaning: `HTTP ${status}` };
    },
  };
  const send = (spans: Span[], bytes = 100) =>
    intake.accept('otlp-http', { spans, rejectedSpans: 0, rejectionReason: '' }, bytes);
  /** Also checks that every span is accounted for. */
  async function counters() {
    const series = await context.series('spanline_collector_spans_');
    const signed = Object.entries(series).map(([key, count]) =>
      /^(received|taken_over)/.test(key) ? -count : count,
    );
    expect(signed.reduce((sum, count) => sum + count)).toBe(0);
    return series;
  }
  return { context, state, stored, accepted, id, intake, setPeers, client, send, counters };
}

async function makeFleet(share = 0) {
  const fleet = ['a', 'b', 'c'].map((name) => makeCollector(name, share));
  const views = fleet.map(({ context, id, setPeers }) => {
    const peers = new Peers(context, id, () => fleet.map(({ client }) => client));
    setPeers(peers);
    return peers;
  });
  async function pass(ms: number) {
    vi.advanceTimersByTime(ms);
    await Promise.all(views.map((peers) => peers.refresh()));
  }
  await pass(0);
  return { fleet, pass, stored: () => ids(fleet.flatMap(({ stored }) => stored)) };
}

it('shares traces out evenly, and moves only those of a peer that leaves', () => {
  const among = (numbers: number[]) => new Rendezvous(new Map(numbers.map((n) => [idOf(n), n])));
  const [five, four] = [among([0, 1, 2, 3, 4]), among([3, 2, 1, 0])];
  const [owned, inherited] = [Array(5).fill(0), Array(4).fill(0)];
  for (let trace = 0; trace < 50_000; trace++) {
    const traceId = trace.toString(16).padStart(32, '0');
    const [before, after] = [five.ownerOf(traceId) as number, four.ownerOf(traceId) as number];
    owned[before]++;
    if (before !== after) inherited[after]++;
  }
  expect(inherited.reduce((sum, count) => sum + count)).toBe(owned[4]);
  for (const count of owned) expect(count / 10_000).toBeCloseTo(1, 1);
  for (const count of inherited) expect(Math.abs(count / 2500 - 1)).toBeLessThan(0.1);
});

it('refuses a batch while an owner fails, and uses no span twice wherever it comes again', async () => {
  const { fleet, stored } = await makeFleet();
  const [a, b, c] = fleet;
  const spans = failedSpans();
  c.state.isDiskFull = true;
  await expect(a.send(spans)).rejects.toThrow(/c, which owns some of their traces: HTTP 503/);
  await expect(a.send(spans)).rejects.toThrow(Unavailable);
  expect(stored()).toEqual(ids(b.stored));
  expect(await a.counters()).toMatchObject({
    handed_over_total: 2 * b.stored.length,
    'refused_total{cause="peer_failed",transport="otlp-http"}': 2 * (90 - b.stored.length),
  });

  c.state.isDiskFull = false;
  await b.send(spans);
  expect(stored()).toEqual(ids(spans));
  expect((await b.counters()).repeated_total).toBe(2 * b.stored.length);
  expect((await c.counters()).waiting).toBe(0);
  // What adaptive sampling counts.
  expect(fleet.map(({ accepted }) => accepted.length)).toEqual([0, 90, 0]);
});

it('lets collectors that are all full forward to each other', async () => {
  const { fleet, stored } = await makeFleet();
  const batches = fleet.map(() => failedSpans());
  const sends = fleet.map(({ send }, index) => send(batches[index], MAX_WAITING_BYTES + 1));
  await expect(fleet[0].send(failedSpans())).rejects.toThrow(/too many spans waiting/);
  await Promise.all(sends);
  expect(stored()).toEqual(ids(batches.flat()));
});

it('takes the traces from a peer whose store stays broken, and later tries it again', async () => {
  const { fleet, pass, stored } = await makeFleet();
  const [a, , c] = fleet;
  const spans = failedSpans();
  c.state.isDiskFull = true;
  await expect(a.send(spans)).rejects.toThrow(Unavailable);
  await pass(3000);
  await a.send(spans);
  expect(stored()).toEqual(ids(spans));

  c.state.isDiskFull = false;
  await pass(30_000);
  await a.send(failedSpans());
  expect(c.stored).not.toEqual([]);
});

it('keeps the share where it arrives, and gives a stand-in nothing while others are up', async () => {
  const { fleet, pass } = await makeFleet(0.5);
  const [a, b, c] = fleet;
  a.state.rank = 1;
  b.state.rank = 1;
  await pass(0);
  await a.send(Array.from({ length: 1000 }, () => makeSpan()));
  expect(a.stored.length / 1000).toBeCloseTo(0.5, 1);
  expect(await c.counters()).toMatchObject({ stored_total: 0, waiting: 1000 - a.stored.length });
});

it('halves a part that is too large for its owner, and keeps a span that is so alone', async () => {
  const { fleet, pass } = await makeFleet();
  const [a, b, c] = fleet;
  a.state.rank = 1;
  b.state.rank = 1;
  c.state.maxBodyBytes = 2000;
  await pass(0);
  const [spans, huge] = [failedSpans(), makeSpan({ statusCode: 2, name: 'x'.repeat(3000) })];
  await a.send([...spans, huge]);
  expect([ids(a.stored), ids(c.stored)]).toEqual([[huge.spanId], ids(spans)]);
});

it('warns of an address at which collectors take turns', async () => {
  const context = { ...testContext(), isReady: () => true };
  let turn = 0;
  const post = async () => ({ status: 200, body: Buffer.from(idOf(turn++ % 2)), meaning: '' });
  const clients = [{ name: 'balancer', rank: 0, post }];
  const peers = new Peers(context, idOf(0), () => clients);
  for (let second = 0; second < 5; second++) {
    await peers.refresh();
    vi.advanceTimersByTime(1000);
  }
  expect(context.lines.map(({ msg }) => msg).join()).toMatch(/not their load balancer/);
});
