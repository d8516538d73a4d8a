import { expect, it } from 'vitest';
import { MINUTE_US } from '../../analysis/graph/chart-types';
import { errorGroupOf } from '../../analysis/groups/error-groups';
import type { ErrorQuery } from '../../analysis/groups/group-types';
import { queryGroupOf } from '../../analysis/groups/query-groups';
import { NO_ENVIRONMENT } from '../../proto/deployment';
import { SpanKind, StatusCode } from '../../proto/span';
import { inEnvironment } from '../../query-language/environment';
import { essenceOf } from '../../query-language/groups/statement-shape';
import { parseQuery } from '../../query-language/parse';
import type { SpanWriter, TraceReader } from '../../store/store';
import {
  groupTraffic,
  type PlantedCall,
  type PlantedFailure,
  shuffledWithCopies,
  thrown,
} from './group-traffic';
import { makeSpan } from './spans';
import { childOf, DAY } from './store-contract-charts';

const PATIENCE = { timeout: 30_000, interval: 100 };
const { client, server } = SpanKind;

export function groupQuery(rest: Partial<ErrorQuery> = {}): ErrorQuery {
  return { fromMinute: DAY, toMinute: DAY + 480, stepMinutes: 60, limit: 100, ...rest };
}

const NOW = (): ErrorQuery => {
  const minute = Math.floor(Date.now() / 60_000);
  return groupQuery({ fromMinute: minute - 5, toMinute: minute + 5 });
};

/** `{ 'service operation: title': failures }` */
export async function errorsIn(reader: TraceReader, query = NOW()) {
  const { groups } = await reader.errorGroups(query);
  const named = groups.map(errorGroupOf);
  return Object.fromEntries(named.map((g) => [`${g.service} ${g.operation}: ${g.title}`, g.count]));
}

const distinct = (items: readonly { traceId: string }[]) =>
  [...new Set(items.map(({ traceId }) => traceId))].sort();
const timeOf = (calls: readonly PlantedCall[]) =>
  calls.reduce((us, call) => us + call.durationUs, 0);
const isIn = (query: ErrorQuery) => (each: PlantedCall | PlantedFailure) =>
  each.startUs >= query.fromMinute * MINUTE_US &&
  each.startUs < query.toMinute * MINUTE_US &&
  each.environment === (query.environment ?? each.environment);

async function found(reader: TraceReader, text: string | null, query: ErrorQuery) {
  const where = inEnvironment(parseQuery(text as string), query.environment);
  const [fromUs, toUs] = [query.fromMinute * MINUTE_US, query.toMinute * MINUTE_US - 1];
  return (await reader.search({ where, fromUs, toUs, limit: 1000 })).sort();
}

export async function expectErrorsOf(
  all: PlantedFailure[],
  reader: TraceReader,
  query: ErrorQuery,
) {
  const failures = all.filter(isIn(query));
  const counts = await reader.errorGroups(query);
  expect(counts.failureCount).toBe(failures.length);
  expect(counts.groups).toHaveLength(new Set(failures.map(({ kind }) => kind)).size);
  for (const group of counts.groups.map(errorGroupOf)) {
    const isRefund = group.frames[0] === 'refund (pay.js)';
    const kind = group.type === 'CardError' ? 'declined' : isRefund ? 'bad refund' : 'bad amount';
    const own = failures.filter((failure) => failure.kind === kind);
    const [first] = all
      .filter((each) => each.kind === kind && isIn({ ...query, fromMinute: 0 })(each))
      .sort((a, b) => a.startUs - b.startUs);
    const pointOf = (minute: number) => Math.floor(minute / query.stepMinutes);
    expect(group).toMatchObject({
      service: 'pay',
      operation: 'settle',
      message: kind === 'declined' ? 'card ? was declined' : 'bad amount ? in order ?',
      count: own.length,
      traceCount: own.length,
      firstUs: first.startUs,
      firstVersion: first.version,
      lastUs: Math.max(...own.map(({ startUs }) => startUs)),
      trend: group.trend.map((_, point) => {
        const wanted = pointOf(query.fromMinute) + point;
        return own.filter(({ startUs }) => pointOf(startUs / MINUTE_US) === wanted).length;
      }),
    });
    expect(distinct(own)).toEqual(expect.arrayContaining([...group.examples]));
    expect(await found(reader, group.query, query)).toEqual(distinct(own));
    expect(group.endpoints.reduce((sum, { count }) => sum + count, 0)).toBe(own.length);
    for (const { endpoint, root, count, query: text } of group.endpoints) {
      const from = own.filter((failure) => `shop ${failure.endpoint}` === root);
      expect([endpoint, count]).toEqual(['POST /charge', from.length]);
      expect(await found(reader, text, query)).toEqual(distinct(from));
    }
  }
}

export async function expectQueriesOf(all: PlantedCall[], reader: TraceReader, query: ErrorQuery) {
  const calls = all.filter(isIn(query));
  const counts = await reader.statementGroups(query);
  expect(counts).toMatchObject({ groupCount: 3, callCount: calls.length, totalUs: timeOf(calls) });
  const times = counts.groups.map(({ totalUs }) => totalUs);
  expect(times).toEqual(times.toSorted((a, b) => b - a));
  for (const group of counts.groups.map((each) => queryGroupOf(each))) {
    const own = calls.filter((call) => essenceOf(call.statement) === essenceOf(group.statement));
    const durations = own.map(({ durationUs }) => durationUs).sort((a, b) => a - b);
    const p95Us = durations[Math.ceil(0.95 * own.length) - 1];
    expect(Math.abs(group.p95Us / p95Us - 1)).toBeLessThan(0.025);
    expect(group.systems).toEqual(['postgresql']);
    expect(group.callers).toHaveLength(new Set(own.map(({ endpoint }) => endpoint)).size);
    for (const figures of [group, ...group.callers]) {
      const mine = own.filter((c) => !('endpoint' in figures) || c.endpoint === figures.endpoint);
      expect(figures).toMatchObject({
        calls: mine.length,
        totalUs: timeOf(mine),
        requests: distinct(mine).length,
      });
      expect(await found(reader, figures.query, query)).toEqual(distinct(mine));
      const repeated = mine.filter(({ isRepeated }) => isRepeated);
      expect(figures.repeats?.calls ?? 0).toBe(repeated.length);
      if (!figures.repeats) continue;
      const longest = distinct(repeated).map((id) =>
        Math.max(...repeated.filter(({ traceId }) => traceId === id).map((c) => c.durationUs)),
      );
      expect(figures.repeats).toMatchObject({
        requests: longest.length,
        savableUs: longest.reduce((us, each) => us - each, timeOf(repeated)),
      });
      expect(await found(reader, figures.repeats.query, query)).toEqual(distinct(repeated));
    }
  }
}

/** Counting may lag, so this waits until the figures stop being wrong. */
export async function expectGroupsOf(
  { failures, calls }: ReturnType<typeof groupTraffic>,
  reader: TraceReader,
) {
  const figures = async () => {
    const [errors, { groups }] = await Promise.all([
      errorsIn(reader, groupQuery()),
      reader.statementGroups(groupQuery()),
    ]);
    const sum = (name: 'calls' | 'repeatedCalls') => groups.reduce((n, each) => n + each[name], 0);
    return [Object.keys(errors).length, sum('calls'), sum('repeatedCalls')];
  };
  const repeated = calls.filter(({ isRepeated }) => isRepeated);
  await expect.poll(figures, PATIENCE).toEqual([2, calls.length, repeated.length]);
  const part = groupQuery({
    fromMinute: DAY + 127,
    toMinute: DAY + 433,
    environment: 'production',
  });
  for (const query of [groupQuery(), part]) {
    await expectErrorsOf(failures, reader, query);
    await expectQueriesOf(calls, reader, query);
  }
}

/** The part of the store contract that is about groups of failures and of statements. */
export function describeGroups(
  open: () => Promise<{ writer: SpanWriter; reader: TraceReader }>,
): void {
  it('groups what was planted, in whatever order it comes, and each figure finds its traces', async () => {
    const { writer, reader } = await open();
    const traffic = groupTraffic(1, DAY, 480, 150);
    const spans = shuffledWithCopies(traffic.spans, 2);
    while (spans.length > 0) await writer.write(spans.splice(0, 300));
    await expectGroupsOf(traffic, reader);
  }, 120_000);

  it('moves a failure to where a later span shows that it began', async () => {
    const { writer, reader } = await open();
    const failed = { statusCode: StatusCode.error, statusMessage: 'HTTP 500' };
    const call = makeSpan({ service: 'a', name: 'call', kind: client, ...failed });
    await writer.write([call]);
    await expect.poll(() => errorsIn(reader), PATIENCE).toEqual({ 'a call: HTTP 500': 1 });
    const sketch = { service: 'b', name: 'serve', kind: server, ...thrown('Boom', 'no 7') };
    await writer.write([childOf(call, sketch)]);
    await expect.poll(() => errorsIn(reader), PATIENCE).toEqual({ 'b serve: Boom: no ?': 1 });
    const [group] = (await reader.errorGroups(NOW())).groups;
    expect(group).toMatchObject({ examples: [call.traceId], callers: [{ endpoint: 'serve' }] });
  });

  it('counts two failures of one trace that began apart, and one that a retry got over', async () => {
    const { writer, reader } = await open();
    const startUs = Date.now() * 1000;
    const root = makeSpan({ name: 'root', startUs, ...thrown('Late', 'after the retry') });
    const call = { name: 'fetch', kind: client };
    await writer.write([
      childOf(root, { ...call, startUs, ...thrown('Reset', 'by the peer') }),
      childOf(root, { ...call, startUs: startUs + 5000 }),
      root,
    ]);
    await expect
      .poll(() => errorsIn(reader), PATIENCE)
      .toEqual({ 'shop fetch: Reset: by the peer': 1, 'shop root: Late: after the retry': 1 });
  });

  it('counts the spans that sampling dropped, and offers none of them as an example', async () => {
    const { writer, reader } = await open();
    const tags = { 'db.query.text': 'DELETE FROM t WHERE id = 4' };
    await writer.count([makeSpan(thrown('Lost', 'for good')), makeSpan({ tags })]);
    await expect.poll(() => errorsIn(reader), PATIENCE).toEqual({ 'shop work: Lost: for good': 1 });
    expect((await reader.errorGroups(NOW())).groups[0].examples).toEqual([]);
    expect((await reader.statementGroups(NOW())).groups).toMatchObject([
      { statement: 'DELETE FROM t WHERE id = ?', calls: 1 },
    ]);
  });

  it('narrows by service, environment and id, and says how much traffic came before an error', async () => {
    const { writer, reader } = await open();
    const at = (minute: number) => ({ startUs: (DAY + minute) * MINUTE_US });
    const resourceTags = { 'deployment.environment': 'prod' };
    await writer.write([
      ...[-700, 3, 4, 9].map((minute) => makeSpan({ ...at(minute), resourceTags })),
      makeSpan({ ...at(9), resourceTags, ...thrown('Fresh', 'x') }),
      makeSpan({ ...at(-700), service: 'b', ...thrown('Old', 'x') }),
      makeSpan({ ...at(9), service: 'b', ...thrown('Old', 'x') }),
    ]);
    const [fresh, old] = [{ 'shop work: Fresh: x': 1 }, { 'b work: Old: x': 1 }];
    const errors = (rest: Partial<ErrorQuery>) => errorsIn(reader, groupQuery(rest));
    await expect.poll(() => errors({}), PATIENCE).toEqual({ ...fresh, ...old });
    expect(await errors({ services: ['b', 'c'] })).toEqual(old);
    expect(await errors({ environment: NO_ENVIRONMENT })).toEqual(old);
    expect(await errors({ environment: 'prod' })).toEqual(fresh);
    const { groups } = await reader.errorGroups(groupQuery());
    const [ofB, ofShop] = groups.toSorted((a, b) => a.service.localeCompare(b.service));
    expect(await errors({ id: ofB.id })).toEqual(old);
    expect([ofB.firstUs, ofB.traffic]).toEqual([at(-700).startUs, undefined]);
    expect(ofShop.traffic).toEqual({ spansBefore: 3, spansSince: 2 });
  });
}
