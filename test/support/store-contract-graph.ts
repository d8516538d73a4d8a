import { expect, it } from 'vitest';
import { type Edge, MINUTE_US, OTHERS } from '../../analysis/graph/chart-types';
import { type Span, SpanKind } from '../../proto/span';
import type { TraceReader } from '../../store/store';
import { GRAPH_CASES } from './graph-cases';
import { makeSpan } from './spans';
import type { StoreUnderTest } from './store-contract';
import { callsIn, chartOf, DAY, EVER, edgeName, spansIn } from './store-contract-charts';

const PATIENCE = { timeout: 30_000 };

const figuresOf = (edges: Edge[]) =>
  Object.fromEntries(
    edges.map((edge) => [edgeName(edge), edge.errors > 0 ? [edge.calls, edge.errors] : edge.calls]),
  );

const times = (count: number, make: (index: number) => Span): Span[] =>
  Array.from({ length: count }, (_, index) => make(index));

async function counted(reader: TraceReader): Promise<number> {
  const { series } = await reader.chart(chartOf({ quantiles: [], maxSeries: 20_000 }));
  return series.reduce((sum, { total }) => sum + total.calls, 0);
}

/** The part of the store contract that is about which edges spans make, and about caps. */
export function describeGraph(
  open: () => Promise<Pick<StoreUnderTest, 'writer' | 'reader'>>,
): void {
  it.each(GRAPH_CASES)('draws $name, in either order', async ({ spans, edges }) => {
    const { writer, reader } = await open();
    const [first, second] = [spans(), spans().reverse()];
    // Every other span, so that a parent and its child are counted at different times.
    for (const half of [0, 1]) {
      const before = await counted(reader);
      const some = [first, second].flatMap((all) => all.filter((_, at) => at % 2 === half));
      await writer.write(some);
      await expect.poll(() => counted(reader), PATIENCE).toBe(before + some.length);
    }
    const twice = Object.entries(edges).map(([edge, figures]) => [
      edge,
      Array.isArray(figures) ? figures.map((count) => 2 * count) : 2 * figures,
    ]);
    await expect
      .poll(async () => figuresOf(await reader.graph(EVER)), PATIENCE)
      .toEqual(Object.fromEntries(twice));
  });

  it('charts a busy operation that comes after 5,000 names with ids, and says what is capped', async () => {
    const { writer, reader } = await open();
    const named = (name: string, minute = 0) =>
      makeSpan({ name, startUs: (DAY + minute) * MINUTE_US });
    await writer.write([
      makeSpan({ service: 'calm' }),
      ...times(5000, (at) => named(`GET /${at}`)),
    ]);
    await expect.poll(() => spansIn(reader), PATIENCE).toEqual({ shop: 5000, calm: 1 });
    await writer.write([...times(50, () => named('busy')), ...times(50, () => named('busy', 1))]);
    await expect.poll(() => spansIn(reader), PATIENCE).toEqual({ shop: 5100, calm: 1 });

    const query = chartOf({ services: ['shop'], byOperation: true, maxSeries: 2 });
    const { series, spansInOthers } = await reader.chart(query);
    expect(series.map(({ operation, total }) => [operation, total.calls])).toEqual([
      [OTHERS, spansInOthers],
      ['busy', 100],
    ]);
    expect(spansInOthers).toBeGreaterThan(3000);
    // A chart of one operation says so too, but not one that the cap cannot have changed.
    const others = async (rest: object) =>
      (await reader.chart({ ...query, ...rest })).spansInOthers;
    expect(await others({ operation: 'GET /4000' })).toBe(spansInOthers);
    expect(await others({ services: ['calm'] })).toBe(0);
    expect(await others({ byOperation: false })).toBe(0);
  });

  it('draws a busy service and its edge that come after more names than it keeps', async () => {
    const { writer, reader } = await open();
    const call = (service: string, host: string) =>
      makeSpan({
        service,
        kind: SpanKind.client,
        tags: { 'server.address': host },
        startUs: DAY * MINUTE_US,
      });
    await writer.write(times(10_100, (at) => call(`job ${at}`, `${at}.example`)));
    await expect.poll(() => counted(reader), PATIENCE).toBe(10_100);
    await writer.write(times(50, () => call('busy', 'busy.example')));
    await expect.poll(() => counted(reader), PATIENCE).toBe(10_150);

    const edges = await callsIn(reader);
    expect(edges['busy → external busy.example']).toBe(50);
    expect(edges[`${OTHERS} → external ${OTHERS}`]).toBeGreaterThanOrEqual(100);
    expect(Object.values(edges).reduce((sum, calls) => sum + calls)).toBe(10_150);
    const { series, spansInOthers } = await reader.chart(chartOf({ services: ['busy'] }));
    expect(series).toMatchObject([{ service: 'busy', total: { calls: 50 } }]);
    expect(spansInOthers).toBeGreaterThanOrEqual(100);
  });
}
