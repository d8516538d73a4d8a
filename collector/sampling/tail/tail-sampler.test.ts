import fc from 'fast-check';
import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import type { Span } from '../../../proto/span';
import { meets, traceFactsOf } from '../../../query-language/evaluate';
import { parseQuery } from '../../../query-language/parse';
import { makeIntake } from '../../../test/support/intake';
import { testContext } from '../../../test/support/parts';
import { makeSpan } from '../../../test/support/spans';
import { Unavailable } from '../../processors/processor';
import { Policy } from './policy';

const WAIT_MS = 1000;
const idOf = (number: number) => number.toString(16).padStart(32, '0');
const span = (trace: number, sketch = {}) => makeSpan({ traceId: idOf(trace), ...sketch });
const failed = (trace: number) => span(trace, { statusCode: 2 });
const ids = (spans: Span[]) => spans.map(({ spanId }) => spanId).sort();

beforeEach(() => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'setInterval', 'clearInterval', 'performance'] });
});
afterEach(() => {
  vi.useRealTimers();
});

function setUp(query: string, settings = {}) {
  const context = testContext();
  const disk = { isFull: false, stored: [] as Span[], counted: [] as Span[] };
  const writer = {
    async write(spans) {
      if (disk.isFull) throw new Error('the disk is full');
      disk.stored.push(...spans);
    },
    async count(spans) {
      disk.counted.push(...spans);
    },
  };
  const defaults = { keep: parseQuery(query), sampleRate: 0, waitMs: WAIT_MS, maxBytes: 2 ** 20 };
  const tail = { ...defaults, ...settings };
  const { intake, sampler, accepted } = makeIntake(context, writer, { tail });
  const send = (...spans: Span[]) =>
    intake.accept('agent', { spans, rejectedSpans: 0, rejectionReason: '' }, 100);
  /** Also checks that every span is accounted for. */
  async function metrics() {
    const counters = Object.entries(await context.series('spanline_collector_spans_'));
    const signed = counters.map(([name, count]) => (name.startsWith('received') ? -count : count));
    expect(signed.reduce((sum, count) => sum + count)).toBe(0);
    return { ...Object.fromEntries(counters), ...(await context.series('spanline_tail_')) };
  }
  // Each try of `waitFor` moves the fake clock on by its interval.
  const settled = () =>
    vi.waitFor(async () => expect((await metrics()).waiting).toBe(0), {
      interval: 10,
      timeout: 5000,
    });
  const waitOut = () => {
    vi.advanceTimersByTime(WAIT_MS + 100);
    return settled();
  };
  return { accepted, sampler, disk, send, metrics, settled, waitOut };
}

it.each([1, -1])(
  'waits its full time, and no longer, when the clock jumps %i year',
  async (years) => {
    const { disk, send, metrics, waitOut } = setUp('error=true');
    const [early, match] = [span(1), failed(1)];
    await send(early, span(2));
    const jump = vi.spyOn(Date, 'now').mockReturnValue(Date.now() + years * 365 * 86_400_000);
    vi.advanceTimersByTime(WAIT_MS / 2);
    expect(await metrics()).toMatchObject({ waiting: 2 });
    await send(match);
    await waitOut();
    jump.mockRestore();
    expect(ids(disk.stored)).toEqual(ids([early, match]));
  },
);

it('stores a match before it answers, and the earlier and later spans of its trace unchanged', async () => {
  const { disk, send, metrics, waitOut } = setUp('error=true');
  const early = span(1, {
    service: 'db',
    tags: { id: 2n ** 60n, raw: Uint8Array.of(1), x: [1.5] },
  });
  early.resource.attributes.push({ key: 'pid', value: 7n });
  const [other, match, late] = [span(2), failed(1), span(1)];
  await send(early, other);
  expect(await metrics()).toMatchObject({ waiting: 2, stored_total: 0 });
  await send(match);
  expect(disk.stored).toEqual([match]);
  await waitOut();
  await send(late);
  expect(disk).toMatchObject({ stored: [match, early, late], counted: [other] });
  expect(await metrics()).toMatchObject({ sampled_out_total: 1, held_bytes: 0 });
});

it('keeps just the traces that a search would find, however they are batched', async () => {
  const queries = fc.constantFrom(
    'error=true service=a',
    'trace.duration>5us',
    'trace.spans<3',
    'trace.spans=2 OR duration=4us',
    'service=a NOT trace.error=true',
    'NOT (trace.service=b OR NOT trace.spans>1)',
  );
  const sketch = fc.record({
    traceId: fc.integer({ min: 1, max: 5 }).map(idOf),
    service: fc.constantFrom('a', 'b'),
    statusCode: fc.constantFrom(0, 0, 2),
    startUs: fc.integer({ min: 1, max: 5 }),
    durationUs: fc.nat(6),
  });
  const batches = fc.array(fc.array(sketch.map(makeSpan), { maxLength: 4 }), { maxLength: 6 });
  await fc.assert(
    fc.asyncProperty(queries, batches, async (query, sent) => {
      const { disk, send, sampler } = setUp(query);
      await Promise.all(sent.map((batch) => send(...batch)));
      await sampler.close();
      const isFound = ({ traceId }: Span) => {
        const trace = sent.flat().filter((each) => each.traceId === traceId);
        return trace.some((each) => meets(each, parseQuery(query), traceFactsOf(trace)));
      };
      expect(ids(disk.stored)).toEqual(ids(sent.flat().filter(isFound)));
      expect(ids([...disk.stored, ...disk.counted])).toEqual(ids(sent.flat()));
    }),
  );
});

it('decides a rule on structure by the whole trace', async () => {
  const { disk, send, waitOut } = setUp(
    '{service=db} !< {service=web} OR {service=a} > {service=b}',
  );
  const pair = (trace: number, first: string, second: string) => {
    const parent = span(trace, { service: first });
    return [parent, span(trace, { service: second, parentSpanId: parent.spanId })];
  };
  const traces = [pair(1, 'web', 'db'), pair(2, 'web', 'x'), pair(3, 'a', 'b'), pair(4, 'b', 'a')];
  for (const one of traces.flat()) await send(one);
  await waitOut();
  expect(ids(disk.stored)).toEqual(ids([...traces[1], ...traces[2]]));
});

it('keeps a debug trace, and no trace for another flag', async () => {
  const { disk, send, waitOut } = setUp('error=true');
  const [debug, firehose] = [3n, 9n].map((flags) => makeSpan({ tags: { 'jaeger.flags': flags } }));
  await send(debug, firehose);
  await waitOut();
  expect(disk).toMatchObject({ stored: [debug], counted: [firehose] });
});

it('keeps its share also of the ids that a head sampler has picked for being low', () => {
  const policy = new Policy(parseQuery('error=true'), 0.1);
  const kept = Array.from({ length: 20_000 }, (_, id) => id).filter((id) =>
    policy.isSampledById(idOf(id)),
  );
  expect(kept.length / 20_000).toBeCloseTo(0.1, 2);
});

it('drops the late spans of a dropped trace, until one matches', async () => {
  const { disk, send, metrics, settled, waitOut } = setUp('trace.duration>1s');
  await send(span(1));
  await waitOut();
  await send(span(1));
  await settled();
  await send(span(1, { durationUs: 2e6 }));
  await send(span(1));
  expect([disk.counted.length, disk.stored.length]).toEqual([2, 2]);
  expect(disk.stored[0].attributes[0].value).toMatch(/had dropped earlier spans/);
  expect(await metrics()).toMatchObject({ late_matches_total: 1, traces_sampled_out_total: 1 });
});

it('decides the oldest traces early rather than outgrow its memory, and forgets old decisions', async () => {
  const { disk, send, metrics, sampler } = setUp('trace.spans=2');
  const pair = [span(1), span(1)];
  await send(...pair);
  for (let batch = 0; batch < 10; batch++) {
    await send(...Array.from({ length: 400 }, (_, index) => span(2 + batch * 400 + index)));
    expect((await metrics()).held_bytes).toBeLessThan(2 ** 20);
  }
  expect(disk.stored).toEqual(pair);
  expect((await metrics()).early_decisions_total).toBeGreaterThan(3000);
  await send(span(2), span(2));
  await sampler.close();
  expect([disk.stored.length, disk.counted.length]).toEqual([4, 4000]);
});

it('decides a huge trace early, though there is room', async () => {
  const { send, metrics, settled } = setUp('error=true', { maxBytes: 2 ** 30, waitMs: 1e9 });
  await send(...Array.from({ length: 17 }, () => span(1, { tags: { text: 'x'.repeat(1e6) } })));
  await settled();
  expect(await metrics()).toMatchObject({ early_decisions_total: 1, sampled_out_total: 17 });
});

it('holds nothing of a batch that it refuses, so its second copy counts once', async () => {
  const { accepted, disk, send, waitOut } = setUp('error=true');
  const batch = [failed(1), span(2)];
  disk.isFull = true;
  await expect(send(...batch)).rejects.toThrow(Unavailable);
  disk.isFull = false;
  await send(...batch);
  await waitOut();
  expect([...disk.stored, ...disk.counted]).toEqual(batch);
  expect(accepted).toEqual(batch);
});

it('refuses senders while it cannot write what it has kept, and then writes that', async () => {
  const { metrics, disk, send, settled } = setUp('trace.spans=1 service=shop');
  const kept = span(1);
  await send(kept);
  disk.isFull = true;
  vi.advanceTimersByTime(WAIT_MS);
  await vi.waitFor(() => expect(send()).rejects.toThrow('the disk is full'));
  await expect(send(span(2))).rejects.toThrow(Unavailable);
  expect(await metrics()).toMatchObject({ store_up: 0 });
  disk.isFull = false;
  await settled();
  expect(await metrics()).toMatchObject({ store_up: 1 });
  expect(disk.stored).toEqual([kept]);
  await send(span(2));
});

it('says how much is lost when it must stop and cannot write', async () => {
  const { disk, send, sampler } = setUp('trace.spans=1');
  await send(span(1), span(2));
  disk.isFull = true;
  const onFailure = vi.fn();
  sampler.close().catch(onFailure);
  await vi.waitFor(() => expect(onFailure).toHaveBeenCalled(), { timeout: 5000 });
  expect(onFailure.mock.calls[0][0].message).toMatch(/lost \(2\): the disk is full/);
});
