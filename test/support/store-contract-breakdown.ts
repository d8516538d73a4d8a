import fc from 'fast-check';
import { expect, it } from 'vitest';
import { sumOf } from '../../analysis/aggregate';
import {
  type BreakdownQuery,
  type Group,
  RANKINGS,
  type Ranking,
} from '../../analysis/graph/breakdown-types';
import { MINUTE_US } from '../../analysis/graph/chart-types';
import { type Span, SpanKind, StatusCode } from '../../proto/span';
import { parseQuery } from '../../query-language/parse';
import { parseKeys } from '../../query-ui/service/breakdown/keys';
import {
  breakdownTraffic,
  type Call,
  exactPercentileUs,
  groupCalls,
  TRAFFIC_MINUTES,
} from './breakdown-traffic';
import { unfinishedCopy } from './partial-rows';
import { makeSpan, type SpanSketch } from './spans';
import type { StoreUnderTest } from './store-contract';
import { writeUnevenly } from './store-contract-search';

const { seed = 0 } = fc.readConfigureGlobal();
const START_US = 28_000_000 * MINUTE_US;
const STEP_US = 4 * MINUTE_US;

function breakdownOf(text: string, by: string[], rest?: Partial<BreakdownQuery>): BreakdownQuery {
  const points = { startUs: START_US, stepUs: STEP_US, pointCount: 3 };
  const keys = parseKeys(by).map(({ key }) => key);
  return { where: parseQuery(text), by: keys, rank: 'calls', maxGroups: 500, ...points, ...rest };
}

const is = (key: string, value: string) => (call: Call) => call.has[key]?.includes(value) === true;

const CASES: [query: string, by: string[], matches: (call: Call) => boolean][] = [
  ['', [], () => true],
  ['kind=server', ['tenant'], is('kind', 'server')],
  ['', ['service', 'operation', 'kind'], () => true],
  ['tenant=t1', ['error', 'deployment.environment.name', 'tenant'], is('tenant', 't1')],
  ['duration>=2ms NOT service=web', ['span.kind'], (c) => c.durationUs >= 2000 && !!c.caller],
  ['', ['exception.type', 'exception.message'], () => true],
  ['service=nobody', ['tenant'], () => false],
  ['level=warn', ['service'], is('level', 'warn')],
  ['level!=*', [], (call) => !is('level', 'warn')(call)],
  ['service=cart', ['level'], is('service', 'cart')],
  ['trace.error=true kind=client', ['tenant'], (c) => c.traceFailed && is('kind', 'client')(c)],
  ['{service=web} > {error=true}', ['service'], (call) => call.failed && call.caller === 'web'],
];

function expectFigures(group: Group, calls: readonly Call[], label: string): void {
  const expectedOf = (some: readonly Call[]) => [
    some.length,
    some.filter(({ failed }) => failed).length,
    expect.closeTo(sumOf(some, ({ durationUs }) => durationUs)),
    ...[50, 95, 99].map((percent) =>
      some.length === 0
        ? Number.NaN
        : expect.toSatisfy((us) => Math.abs(us / exactPercentileUs(some, percent) - 1) <= 0.02),
    ),
  ];
  const { total, errors, totalUs, quantilesUs } = group;
  const found = [total.calls, total.errors, total.totalUs, ...total.quantilesUs];
  expect(found, label).toEqual(expectedOf(calls));
  for (const point of group.calls.keys()) {
    const inPoint = calls.filter(({ startUs }) => pointOf(startUs) === point);
    const figures = [group.calls, errors, totalUs, ...quantilesUs].map((each) => each[point]);
    expect(figures, `${label}, point ${point}`).toEqual(expectedOf(inPoint));
  }
}

function pointOf(startUs: number): number {
  return Math.floor((startUs - START_US) / STEP_US);
}

/**
 * Groups of 1 to 3 quick calls, and among them for each ranking one that leads it. Whichever way a store
 * scans, many others come before it. Some others have one very slow call, but a low p95.
 */
function crowdedTraffic(): Span[] {
  const plans: SpanSketch[] = [];
  const add = (count: number, user: string, sketch: SpanSketch = {}): void => {
    for (let call = 0; call < count; call++) plans.push({ ...sketch, tags: { user } });
  };
  for (let user = 0; user < 300; user++) add(1 + (user % 3), `user ${user}`);
  for (let user = 0; user < 12; user++) {
    add(20, `spiky ${user}`);
    add(1, `spiky ${user}`, { durationUs: 900_000 });
  }
  add(40, 'calls');
  add(9, 'errors', { statusCode: StatusCode.error });
  add(25, 'time', { durationUs: 90_000 });
  add(2, 'p95', { durationUs: 200_000 });
  const spread = plans.map((plan, at) =>
    makeSpan({ ...plan, startUs: START_US + STEP_US + ((at * 7919) % 1009) * 1000 }),
  );
  const edges = Array.from({ length: 60 }, (_, at) =>
    makeSpan({ startUs: START_US + (at % 2) * 2 * STEP_US, tags: { user: `edge ${at}` } }),
  );
  return [...spread, ...edges].sort((a, b) => Number(a.startTimeNs - b.startTimeNs));
}

/** The part of the store contract that is about `breakdown`. */
export function describeBreakdown(open: () => Promise<StoreUnderTest>): void {
  it('breaks spans down as a count by hand does', async () => {
    const { writer, reader } = await open();
    // It begins before the range, and ends after it.
    const { rows, calls } = breakdownTraffic(10 * TRAFFIC_MINUTES, START_US - STEP_US, seed);
    await writeUnevenly(writer, rows);
    const inRange = calls.filter(({ startUs }) => [0, 1, 2].includes(pointOf(startUs)));
    for (const [text, by, matches] of CASES) {
      const expected = groupCalls(inRange.filter(matches), by);
      const { groups, ...rest } = await reader.breakdown(breakdownOf(text, by));
      const names = groups.map(({ values }) => JSON.stringify(values));
      expect(names.toSorted(), `${text} by ${by}`).toEqual([...expected.keys()].sort());
      for (const [at, name] of names.entries()) {
        expectFigures(groups[at], expected.get(name) ?? [], `${text} by ${by}: ${name}`);
      }
      expect(rest).toMatchObject({ firstPoint: 0, groupsLeftOut: 0, surelyRanked: names.length });
      expect(rest.mostValues > 1).toBe(by.includes('tenant') && names.length > 0);
    }
  });

  it('groups by the current name of the environment, or else by the older one', async () => {
    const { writer, reader } = await open();
    const [name, older] = ['deployment.environment.name', 'deployment.environment'];
    const resources: Record<string, string>[] = [
      { [name]: 'prod' },
      { [older]: 'prod' },
      { [name]: 'prod', [older]: 'test' },
      { [older]: 'test' },
      { environment: 'prod' },
    ];
    await writer.write(
      resources.map((resourceTags) => makeSpan({ startUs: START_US, resourceTags })),
    );
    const { groups } = await reader.breakdown(breakdownOf('', ['environment']));
    const counts = Object.fromEntries(groups.map(({ values, total }) => [values[0], total.calls]));
    expect(counts).toEqual({ prod: 3, test: 1, null: 1 });
  });

  it('finds the leader of each ranking among more groups than it holds', async () => {
    const { writer, reader } = await open();
    await writeUnevenly(writer, crowdedTraffic());
    const totals: Record<Ranking, object> = {
      calls: { calls: 40 },
      errors: { calls: 9, errors: 9 },
      time: { calls: 25, totalUs: 25 * 90_000 },
      p95: { calls: 2, totalUs: 400_000 },
    };
    for (const rank of RANKINGS) {
      // The second is too small to keep a score for every group.
      for (const scored of rank === 'p95' ? [1000] : [1000, 128]) {
        const query = { rank, maxGroups: 1, capacity: { tallied: 4, scored } };
        const found = await reader.breakdown(breakdownOf('', ['user'], query));
        expect(found, `${rank} in ${scored}`).toMatchObject({
          groups: [{ values: [rank], total: totals[rank] }],
          surelyRanked: 1,
          ...(scored === 1000 && { groupsLeftOut: 375, isLeftOutExact: true }),
        });
      }
    }
  });

  it('covers whole points at the end of the range when it has no time', async () => {
    const { writer, reader } = await open();
    const spans = Array.from({ length: 1800 }, (_, at) =>
      makeSpan({ startUs: START_US + (at * STEP_US) / 600 }),
    );
    await writeUnevenly(writer, spans);
    const { firstPoint, groups } = await reader.breakdown(breakdownOf('', [], { budgetMs: 0 }));
    expect(firstPoint).toBe(2);
    expect([groups[0].total.calls, ...groups[0].calls]).toEqual([600, 0, 0, 600]);

    const signal = AbortSignal.abort(new Error('the caller left'));
    await expect(reader.breakdown(breakdownOf('', []), { signal })).rejects.toThrow('caller left');
  });

  it('tells copies from spans that share an id, and puts durations into ranges', async () => {
    const { writer, reader } = await open();
    const span = (durationUs: number, sketch?: SpanSketch): Span =>
      makeSpan({ startUs: START_US, durationUs, ...sketch });
    const client = span(1000, { kind: SpanKind.client });
    const ids = { traceId: client.traceId, spanId: client.spanId };
    const many = Array.from({ length: 20 }, (_, at) => `v${19 - at + 10}`);
    await writer.write([
      ...[client, client, span(999, { ...ids, kind: SpanKind.server })],
      span(1499, { ...ids, kind: SpanKind.client, service: 'other' }),
      span(1500, { ...ids, kind: SpanKind.client, startUs: START_US + 1 }),
      span(0, { tags: { many } }),
      // A span that its process cut off counts only if it had failed.
      unfinishedCopy(span(1), 5000, 'crash'),
      unfinishedCopy(span(1, { statusCode: StatusCode.error }), 9000, 'crash'),
    ]);
    const { groups } = await reader.breakdown(breakdownOf('', ['duration']));
    const counts = Object.fromEntries(groups.map(({ values, total }) => [values[0], total.calls]));
    expect(counts).toEqual({ 0: 1, 700: 1, 1000: 2, 1500: 1, 7000: 1 });

    const capped = await reader.breakdown(breakdownOf('many=*', ['many']));
    expect(capped.mostValues).toBe(20);
    expect(capped.groups.map(({ values }) => values[0])).toEqual(many.toSorted().slice(0, 16));
  });
}
