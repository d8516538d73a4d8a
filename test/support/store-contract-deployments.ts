import fc from 'fast-check';
import { expect, it } from 'vitest';
import { stepsOf } from '../../analysis/deploys/counts';
import { MINUTE_US, OTHERS } from '../../analysis/graph/chart-types';
import { NO_ENVIRONMENT } from '../../proto/deployment';
import { durationUs, type Span, SpanKind, StatusCode } from '../../proto/span';
import type { TraceReader } from '../../store/store';
import { makeSpan, type SpanSketch } from './spans';
import type { StoreUnderTest } from './store-contract';
import { chartOf, childOf, DAY, EVER, edgeName, linkTo, spansIn } from './store-contract-charts';

const { client, server, producer, consumer, internal } = SpanKind;
const PATIENCE = { timeout: 30_000 };
const [NAME, OLDER_NAME, VERSION] = [
  'deployment.environment.name',
  'deployment.environment',
  'service.version',
];

const deployed = (environment: string, version: string, minute = 0): SpanSketch => ({
  resourceTags: { [NAME]: environment, [VERSION]: version },
  startUs: (DAY + minute) * MINUTE_US,
});

/** `{ 'environment version': spans }` */
async function deploymentsIn(reader: TraceReader): Promise<Record<string, number>> {
  const { counts } = await reader.versions({ windows: [EVER], stepMinutes: 360 * 2 ** 20 });
  const sums: Record<string, number> = {};
  for (const { environment, version, spans } of counts) {
    const key = `${environment} ${version}`.trim();
    sums[key] = (sums[key] ?? 0) + spans;
  }
  return sums;
}

/** The part of the store contract that is about environments, versions and total times. */
export function describeDeployments(
  open: () => Promise<Pick<StoreUnderTest, 'writer' | 'reader'>>,
): void {
  it.each(['write', 'count'] as const)(
    'finds the environment and version of what it is told to %s',
    async (method) => {
      const { writer, reader } = await open();
      const event = {
        timeNs: 1n,
        name: 'e',
        attributes: [{ key: NAME, value: 'event' }],
        droppedAttributesCount: 0,
      };
      await writer[method]([
        makeSpan({ resourceTags: { [NAME]: 'new', [OLDER_NAME]: 'old', [VERSION]: 7n } }),
        makeSpan({ resourceTags: { [OLDER_NAME]: 'old' } }),
        makeSpan({
          tags: { [NAME]: 'own', [VERSION]: 'é1' },
          resourceTags: { [OLDER_NAME]: 'old' },
        }),
        makeSpan({ tags: { [NAME]: 'own' }, resourceTags: { [NAME]: 'new' } }),
        makeSpan({ resourceTags: { [NAME]: 'x'.repeat(300) } }),
        makeSpan({ resourceTags: { [NAME]: '' } }),
        makeSpan({ events: [event] }),
      ]);
      await expect
        .poll(() => deploymentsIn(reader), PATIENCE)
        .toEqual({
          'new 7': 1,
          old: 1,
          'own é1': 1,
          new: 1,
          ['x'.repeat(256)]: 1,
          [NO_ENVIRONMENT]: 2,
        });
    },
  );

  it('charts each environment, with the exact sum of its durations', async () => {
    const { writer, reader } = await open();
    const sketches = fc.record({
      environment: fc.constantFrom('prod', 'staging', ''),
      version: fc.constantFrom('1', '2'),
      minute: fc.nat(29),
      durationUs: fc.oneof(
        fc.integer({ min: -5, max: 9000 }),
        fc.nat(2 ** 20).map((ms) => ms * 99_991),
      ),
    });
    const all = fc.sample(sketches, { numRuns: 400, unbiased: true });
    const spans = all.map(({ environment, version, minute, durationUs }) =>
      makeSpan({ ...deployed(environment, version, minute), durationUs }),
    );
    await writer.write(spans.slice(0, 250));
    await writer.count(spans.slice(250));
    await expect.poll(() => spansIn(reader), PATIENCE).toEqual({ shop: 400 });
    const sum = (some: Span[]) =>
      some.reduce((total, span) => total + Math.max(0, durationUs(span)), 0);
    for (const environment of ['prod', 'staging', NO_ENVIRONMENT, undefined]) {
      const within = (from: number, to: number) =>
        spans.filter((_, index) => {
          const { minute, environment: own } = all[index];
          return (
            minute >= from &&
            minute < to &&
            (!environment || environment === (own || NO_ENVIRONMENT))
          );
        });
      const steps = { firstEnd: DAY + 20, stepMinutes: 10, windowMinutes: 20, pointCount: 2 };
      const chart = await reader.chart(chartOf({ environment, ...steps }));
      expect(chart.environmentGaps).toBeUndefined();
      expect(chart.series[0].total).toMatchObject({
        calls: within(0, 30).length,
        totalUs: sum(within(0, 30)),
      });
      expect([...chart.series[0].totalUs]).toEqual([sum(within(0, 20)), sum(within(10, 30))]);
    }
    expect((await reader.chart(chartOf({ environment: 'pro' }))).series).toEqual([]);
  });

  it('draws each environment, and takes back the time of a call whose callee comes later', async () => {
    const { writer, reader } = await open();
    const tags = { 'peer.service': 'billing' };
    const callOf = (environment: string, durationUs: number) =>
      makeSpan({ ...deployed(environment, '1'), service: 'a', kind: client, tags, durationUs });
    const calls = [callOf('prod', 1001), callOf('prod', 1003), callOf('staging', 1007)];
    const sent = makeSpan({ ...deployed('prod', '1'), service: 'a', kind: producer });
    const links = [linkTo(sent)];
    const ownTags = { [NAME]: 'prod' };
    const edgesIn = async (environment?: string) =>
      Object.fromEntries(
        (await reader.graph({ ...EVER, environment })).map((edge) => [
          edgeName(edge),
          edge.totalUs,
        ]),
      );
    await writer.write([...calls, sent]);
    await expect.poll(() => edgesIn('prod'), PATIENCE).toEqual({ 'a → external billing': 2004 });
    await writer.write([
      childOf(calls[0], { ...deployed('prod', '9'), service: 'b', kind: server, durationUs: 503 }),
      makeSpan({ service: 'c', kind: consumer, links, tags: ownTags, durationUs: 11 }),
    ]);
    await expect
      .poll(() => edgesIn('prod'), PATIENCE)
      .toEqual({ 'a → external billing': 1003, 'a → b': 503, 'a → c': 11 });
    expect(await edgesIn('staging')).toEqual({ 'a → external billing': 1007 });
    expect(await edgesIn()).toEqual({ 'a → external billing': 2010, 'a → b': 503, 'a → c': 11 });
  });

  it('keeps environments and operations whole among versions that are unique to each span', async () => {
    const { writer, reader } = await open();
    await writer.write([
      ...Array.from({ length: 3000 }, (_, index) => makeSpan(deployed('prod', `${index}`))),
      ...Array.from({ length: 5 }, () => makeSpan(deployed('prod', 'real'))),
      makeSpan(deployed('staging', 'lone')),
    ]);
    await expect.poll(() => spansIn(reader), PATIENCE).toEqual({ shop: 3006 });
    const found = await deploymentsIn(reader);
    expect(found).toMatchObject({ 'prod real': 5, 'staging lone': 1, [`prod ${OTHERS}`]: 2985 });
    const chart = await reader.chart(chartOf({ environment: 'prod', byOperation: true }));
    expect(chart).toMatchObject({
      series: [{ operation: 'work', total: { calls: 3005 } }],
      spansInOthers: 0,
    });
  });

  it('keeps a busy environment among ones that are unique to each span, and says what is left out', async () => {
    const { writer, reader } = await open();
    await writer.write([
      ...Array.from({ length: 3000 }, (_, index) => makeSpan(deployed(`${index}`, '1'))),
      ...Array.from({ length: 5 }, () => makeSpan(deployed('prod', '1'))),
    ]);
    await expect.poll(() => spansIn(reader), PATIENCE).toEqual({ shop: 3005 });
    expect(Object.keys(await deploymentsIn(reader))).toHaveLength(101);
    expect(await reader.chart(chartOf({ environment: 'prod' }))).toMatchObject({
      series: [{ total: { calls: 5 } }],
      environmentGaps: { spansBeforeUpgrade: 0, spansInOthers: 2901 },
    });
  });

  it('gives the steps of each version and of its endpoints', async () => {
    const { writer, reader } = await open();
    const at = (minute: number, version: string, rest: SpanSketch = {}) =>
      makeSpan({ ...deployed('prod', version, minute), kind: server, ...rest });
    await writer.write([
      ...[
        at(1, 'a'),
        at(9, 'a', { durationUs: 8000, statusCode: StatusCode.error }),
        at(12, 'a'),
        at(12, 'b'),
      ],
      ...[
        at(12, 'b', { kind: internal }),
        at(12, 'c'),
        at(40, 'b'),
        at(3, 'a', deployed('staging', 'a', 3)),
      ],
      ...[
        at(2, 'a', { service: 'job', kind: internal }),
        at(2, 'a', { service: 'job', kind: client }),
      ],
    ]);
    await expect.poll(() => spansIn(reader), PATIENCE).toEqual({ shop: 8, job: 2 });
    const query = {
      service: 'shop',
      environment: 'prod',
      stepMinutes: 10,
      fromMinute: DAY + 1,
      toMinute: DAY + 40,
    };
    const { counts } = await reader.versions({ ...query, windows: [query] });
    expect(
      counts.map(({ version, minute, spans }) => `${version} ${minute - DAY} ${spans}`).sort(),
    ).toEqual(['a 0 2', 'a 10 1', 'b 10 2', 'c 10 1']);

    const lists = await reader.endpoints(
      ['shop', 'job'].map((service) => ({ ...query, service, versions: ['a', 'b'] })),
    );
    expect(lists.map((list) => list.map(({ version, kind }) => [version, kind]))).toEqual([
      [
        ['a', server],
        ['b', server],
      ],
      [['a', internal]],
    ]);
    const [first, second] = stepsOf(lists[0][0].packedSteps);
    expect([first, second]).toMatchObject([
      { minute: DAY, calls: 2, errors: 1, totalUs: 9000 },
      { minute: DAY + 10, calls: 1, errors: 0, totalUs: 1000 },
    ]);
    expect([...first.durations]).toEqual([
      expect.closeTo(1000, -2),
      1,
      expect.closeTo(8000, -3),
      1,
    ]);
  });
}
