import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { meets } from '../../query-language/evaluate';
import { parseQuery } from '../../query-language/parse';
import { seededRandom } from '../../test/support/planted-workloads';
import {
  calls,
  type Extras,
  type Sketch,
  sketchedTree,
  tangledTrees,
} from '../../test/support/sketched-traces';
import { makeSpan } from '../../test/support/spans';
import { describeMessage } from './describe';
import { explain } from './explain';
import type { Outcome } from './explanation';
import { Sample, type TraceOptions } from './sample';

type Maker = (index: number, random: () => number) => Sketch[];

function sampleOf(by: Outcome, count: number, make: Maker, reading?: TraceOptions): Sample {
  const sample = new Sample(by);
  const random = seededRandom(count);
  for (let index = 0; index < count; index++) {
    const tree = sketchedTree(
      make(index, random).map(([id, parent, start, end, extras]) => [
        id,
        parent,
        start + index,
        end + index,
        extras,
      ]),
    );
    for (const { span } of tree.nodes) span.traceId = index.toString(16);
    sample.add(tree, reading);
  }
  return sample;
}

const root = (ms: number, tags: Extras['tags'] = {}, operation = 'GET /'): Sketch => [
  'root',
  '',
  0,
  ms,
  { operation, tags },
];
const labelsOf = (sample: Sample, question = {}) =>
  explain(sample, question).causes.map(({ label }) => label);

describe('slow traces', () => {
  it('says the cause in a sentence, with counts and examples, and where the time went', () => {
    const sample = sampleOf('slow', 111, (index, random) => {
      const ms = (index < 11 ? 100 : 10) + random();
      const tags = { 'db.shard': index >= 1 && index < 15 ? 7 : 1 };
      return [root(ms + 1), ['query', 'root', 0, ms, { tags }]];
    });
    const { causes, extraTime, group, verdict } = explain(sample);
    expect([verdict, group.count]).toEqual(['found', 11]);
    expect(causes).toMatchObject([
      {
        sentence: '91% of slow traces have db.shard=7, against 4% of the others',
        group: { count: 10, of: 11 },
        others: { count: 4, of: 100 },
        examples: ['a', '9', '8', '7', '6'],
      },
    ]);
    expect(extraTime).toMatchObject([{ operation: 'query', extraUs: expect.closeTo(90_000, -3) }]);
  });

  it('sees a cause in a quick endpoint beside one that always takes longer', () => {
    const sample = sampleOf('slow', 200, (index, random) =>
      index % 2
        ? [root(900 + 200 * random(), { cache: 'miss', format: 'pdf' }, `GET /reports/${index}`)]
        : [root((index % 10 ? 5 : 25) + random(), { cache: index % 10 ? 'hit' : 'miss' })],
    );
    const { causes, endpoints } = explain(sample);
    expect(causes.map(({ sentence }) => sentence)).toEqual([
      'For shop: GET /, 100% of slow traces have cache=miss, against 0% of the others',
    ]);
    expect(endpoints.map(({ operation }) => operation).sort()).toEqual(['GET /', 'GET /reports/*']);
    expect(labelsOf(sample, { thresholdUs: 500_000 })).toEqual(['shop: GET /reports/*']);
  });

  it.each([
    [['process.pid', 'host.name', 'service.version'], 'service.version=new-service.version'],
    [['process.pid', 'k8s.pod.name'], 'k8s.pod.name=new-k8s.pod.name'],
    [['process.pid'], 'process.pid=new-process.pid'],
  ])('of %j, which mark the same traces, names %s', (keys, label) => {
    const sample = sampleOf('slow', 100, (index, random) => {
      const isNew = index % 5 === 0;
      const tags = Object.fromEntries(keys.map((key) => [key, isNew ? `new-${key}` : 'old']));
      return [root((isNew ? 50 : 10) + random(), tags)];
    });
    expect(labelsOf(sample)).toEqual([label]);
  });

  it('reports two causes apart, and folds in what marks the same traces', () => {
    const sample = sampleOf('slow', 200, (index, random) => {
      const [isOld, isBig] = [index % 7 === 0, index % 11 === 0];
      const tags = { client: isOld ? 'v1' : 'v2', agent: isOld ? 'legacy-app' : 'app', isBig };
      return [root((isOld || isBig ? 50 : 10) + random(), tags)];
    });
    expect(explain(sample).causes).toMatchObject([
      { label: 'client=v1', related: [{ label: 'agent=legacy-app' }] },
      { label: 'isBig=true', related: [] },
    ]);
  });

  it('points to the cause of the very slowest when a wider one hides it', () => {
    const sample = sampleOf('slow', 600, (index, random) => {
      const tags = { cold: index % 5 < 2, locked: index % 150 === 3 };
      return [root((tags.locked ? 3000 : tags.cold ? 30 : 10) + random(), tags)];
    });
    const { causes, notes } = explain(sample);
    expect(causes[0].label).toBe('cold=true');
    expect(JSON.stringify([causes, notes])).toContain('locked=true');
  });

  it('leads with where the extra time is when no trait explains it, unless it is spread out', () => {
    const summaryWith = (slowStep: (index: number) => number) =>
      explain(
        sampleOf('slow', 120, (index, random) => {
          const steps = ['pool wait', 'query', 'render'].map((name, step): Sketch => {
            const ms = (index % 10 === 0 && step === slowStep(index) ? 200 : 2) + random();
            return [name, 'root', 0, ms];
          });
          return [root(Math.max(...steps.map(([, , , end]) => end))), ...steps];
        }),
      ).summary;
    expect(summaryWith(() => 0)).toMatch(
      /^(>99|100)% of the extra time is in shop: pool wait \(198 ms more per slow trace\)\. Comparing 12 slow traces/,
    );
    expect(summaryWith((index) => index % 3)).toMatch(/^Found no cause, comparing 12 slow traces/);
  });

  it('takes the time that a message was queued for a cause', () => {
    const sample = sampleOf('slow', 100, (index, random) => {
      const isSlow = index % 5 === 0;
      const queuedMs = (isSlow ? 5000 : 5) * (1 + random());
      const tags = { 'messaging.message.queue_time_ms': queuedMs, 'handler.time_ms': queuedMs };
      return [root((isSlow ? 100 : 10) + random(), tags)];
    });
    const found = JSON.stringify(explain(sample).causes);
    expect(found).toContain('messaging.message.queue_time_ms');
    expect(found).not.toContain('handler.time_ms');
  });

  it('takes neither a duration nor a counter for a cause', () => {
    const sample = sampleOf('slow', 100, (index, random) => {
      const ms = (index > 80 ? 100 : 10) + random();
      return [root(ms, { upstreamLatency: ms / 2, cost: ms / 1000, invoice: index })];
    });
    expect(explain(sample)).toMatchObject({
      verdict: 'none',
      summary: expect.stringContaining('no cause'),
    });
  });
});

describe('failing traces', () => {
  const checkout = (fails: boolean, tags = {}, skips = false): Sketch[] => {
    const error = {
      tags: { error: fails },
      log: fails ? { event: 'error', message: 'no funds' } : undefined,
    };
    const attempts = calls('root', 'charge', { count: fails ? 3 : 1, from: 10 }, () => error);
    return [
      root(60, { ...tags, error: fails, 'rpc.grpc.status_code': fails ? 14 : 0 }),
      ...(skips ? [] : [['log in', 'root', 0, 5] as Sketch]),
      ...attempts,
      [fails ? 'undo' : 'ship', 'root', 50, 55],
    ];
  };

  it('says where failures begin, and takes nothing that follows from them for a cause', () => {
    const { verdict, origins } = explain(
      sampleOf('failing', 100, (index) => checkout(index % 5 === 0)),
    );
    expect(verdict).toBe('none');
    expect(origins).toMatchObject([
      { operation: 'charge', group: { count: 20, of: 20 }, message: 'no funds' },
    ]);
  });

  it.each<[(index: number) => string | undefined, string]>([
    [(index) => (index < 2 ? 'rare' : `bad amount ${index}`), '19 of 21 like: bad amount 20'],
    [(index) => `no user "${'x'.repeat(index)}"`, `like: no user "${'x'.repeat(20)}"`],
    [(index) => (index < 2 ? 'rare' : undefined), '2 of 21: rare'],
    [(index) => (index < 9 ? "can't parse" : "can't connect"), "12 of 21: can't connect"],
    [(index) => (index < 9 ? 'HTTP 404' : 'HTTP 503'), '12 of 21: HTTP 503'],
    [() => 'no funds', 'no funds'],
    [() => undefined, ''],
  ])('says how many of the failures have the message that it shows (%#)', (messageOf, said) => {
    const sample = sampleOf('failing', 100, (index) => {
      const message = messageOf(index);
      return [
        root(5, index < 21 ? { error: true, ...(message && { 'error.message': message }) } : {}),
      ];
    });
    expect(explain(sample).origins.map((origin) => describeMessage(origin))).toEqual([said]);
  });

  it('leads with where most failures begin, and counts the origins that it does not list', () => {
    const { summary, origins, notes } = explain(
      sampleOf('failing', 100, (index) => [
        root(9),
        ...[...'abcdefg'].map((name, step): Sketch => {
          const error = index < 20 && step === (index < 7 ? index : 0);
          return [name, 'root', 1, 8, { tags: { error } }];
        }),
      ]),
    );
    expect(summary).toMatch(/^70% of the failures begin in shop: a\. Comparing 20 failing traces/);
    expect([origins.length, notes]).toEqual([
      5,
      ['Not listed: 2 more operations where failures begin.'],
    ]);
  });

  it('does not say that failures begin at a call that a retry made good', () => {
    const sample = sampleOf('failing', 40, (index) => [
      root(30, { error: index < 10 }),
      ...calls('root', 'lock', { count: 2 }, (at) => ({ tags: { error: index < 10 && at === 0 } })),
    ]);
    expect(explain(sample).origins).toMatchObject([{ operation: 'GET /' }]);
  });

  it('finds a step that was skipped before the failure, with a query for its absence', () => {
    const sample = sampleOf('failing', 100, (index) => checkout(index < 10, {}, index < 12));
    expect(explain(sample).causes).toMatchObject([
      {
        label: 'no call of shop: log in',
        query: 'NOT trace.has(service=shop operation="log in")',
      },
    ]);
  });

  it('names the endpoint, unless something in it says more', () => {
    const failing = (tagsOf) =>
      sampleOf('failing', 200, (index) =>
        index % 10
          ? [root(5)]
          : [root(5, { error: index % 20 === 0, ...tagsOf(index) }, 'POST /pay')],
      );
    expect(labelsOf(failing(() => ({})))).toEqual(['shop: POST /pay']);
    expect(labelsOf(failing((index) => ({ card: index % 20 ? 'visa' : 'gift' })))).toEqual([
      'card=gift',
    ]);
  });

  it.each([
    [0, 0, 'No trace matches'],
    [19, 9, 'Too few to compare: 19 traces'],
    [50, 0, 'none of 50 traces is failing'],
    [50, 50, 'all 50 traces are failing'],
    [50, 2, 'Too few to tell'],
  ])('makes no guess from %i traces of which %i fail', (count, failing, words) => {
    const sample = sampleOf('failing', count, (index) => [
      root(5, { error: index < failing, beta: index < failing }),
    ]);
    expect(explain(sample)).toMatchObject({
      verdict: 'too-few',
      causes: [],
      summary: expect.stringContaining(words),
    });
  });
});

describe('queries', () => {
  it("keeps the user's query, and asks the rest of the trace for a trait of another span", () => {
    const queryWith = (spanId: string) => {
      const make: Maker = (index) => [
        root(5, { error: index < 10 }),
        [
          'db',
          'root',
          1,
          2,
          { service: 'store', tags: { shard: index < 10 ? 'a b' : 'c', error: index < 10 } },
        ],
      ];
      const sample = sampleOf('failing', 40, make, { matches: (span) => span.spanId === spanId });
      return explain(sample, { query: 'x OR y' }).causes[0].query;
    };
    expect(queryWith('db')).toBe('(x OR y) shard="a b"');
    expect(queryWith('root')).toBe('(x OR y) trace.has(shard="a b")');
  });

  it('quotes any value so that its query finds the spans that have it', () => {
    const text = fc.string({
      unit: fc.constantFrom(...'a *"\\\n(=😀'),
      maxLength: 300,
      size: 'max',
    });
    fc.assert(
      fc.property(text, (value) => {
        const sample = sampleOf('failing', 20, (index) => [
          root(5, { error: index < 10, kind: index < 10 ? value : 'z' }),
        ]);
        const where = parseQuery(explain(sample).causes[0].query);
        const found = [value, 'z'].map((kind) => meets(makeSpan({ tags: { kind } }), where));
        expect(found).toEqual([true, false]);
      }),
      { numRuns: 40 },
    );
  });
});

describe('bounds', () => {
  it('keeps its memory and its power among a flood of unique values', () => {
    const sample = sampleOf('failing', 150, (index) => {
      const unique = Object.fromEntries(
        Array.from({ length: 500 }, (_, key) => [`k${key}`, `u${index}`]),
      );
      return [root(5, { ...unique, error: index >= 145, tenant: index >= 145 ? 'late' : 'usual' })];
    });
    const kept = [...sample.attributes.keys.values()].reduce(
      (sum, { values }) => sum + values.size,
      0,
    );
    expect(kept).toBeLessThan(67_000);
    expect(labelsOf(sample)).toEqual(['tenant=late']);
  });

  it('takes a chain of 100,000 differently named spans, and says that it left some out', {
    tags: ['slow'],
  }, () => {
    const chain = Array.from(
      { length: 100_000 },
      (_, at): Sketch => [`s${at}`, at ? `s${at - 1}` : '', 0, 9, { tags: { error: true } }],
    );
    const sample = new Sample('failing');
    sample.add(sketchedTree(chain));
    expect(sample.traces[0].operations.size).toBe(300);
    expect(explain(sample)).toMatchObject({
      group: { count: 1 },
      notes: [expect.stringContaining('more spans')],
    });
  });

  it('accounts for every trace among cycles, orphans and repeated ids', () => {
    fc.assert(
      fc.property(
        fc.array(tangledTrees, { minLength: 20, maxLength: 25 }),
        fc.constantFrom('slow', 'failing'),
        (trees, by) => {
          const sample = new Sample(by);
          for (const tree of trees) sample.add(tree);
          expect(explain(sample).summary).not.toMatch(/NaN|Infinity|undefined/);
          const { group, others } = explain(sample, { thresholdUs: 30_000 });
          expect(group.count + others.count).toBe(trees.length);
        },
      ),
      { numRuns: 15 },
    );
  });
});
