import { cpSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import Database from 'better-sqlite3';
import { afterAll, expect, it } from 'vitest';
import { decodeOtlpProtobuf } from '../../proto/otlp/protobuf-decoder';
import { encodeOtlpProtobuf } from '../../proto/otlp/protobuf-encoder';
import type { Span } from '../../proto/span';
import { GroupFileReader } from '../../store/sqlite/groups/reader';
import { rollupsPath } from '../../store/sqlite/rollups/file';
import { RollupReader } from '../../store/sqlite/rollups/reader';
import { RollupWriter } from '../../store/sqlite/rollups/writer';
import { openSqliteWriter } from '../../store/sqlite/sqlite-writer';
import { cleanUp, Spanline, temporaryFolder } from '../support/spanline';
import { makeSpan } from '../support/spans';
import { EVER as ALL_MINUTES, chartOf, DAY } from '../support/store-contract-charts';
import { groupQuery } from '../support/store-contract-groups';
import { storedSpans } from '../support/stored-spans';

/*
 * Each folder here was written by the version that had that format, and is never made again. It has
 * a finished segment, one with a tail, an archive and a spool. The file beside it has all their spans.
 */

afterAll(cleanUp);

const inOrder = (spans: Span[]) =>
  spans.map((span) => encodeOtlpProtobuf([span]).toString('hex')).sort();

it.each(['format-1', 'format-2'])(
  'opens, searches and adds to a data folder of %s',
  async (name) => {
    const data = temporaryFolder();
    cpSync(join(__dirname, name), data, { recursive: true });
    const { spans } = decodeOtlpProtobuf(
      gunzipSync(readFileSync(join(__dirname, `${name}.otlp.gz`))),
    );
    const server = await Spanline.start(['serve', '--data', data, '--retention', '0']);
    const agent = await Spanline.start(['agent', '--data', data, '--collector', server.url(4318)]);
    await expect.poll(() => agent.totals(5778, 'agent_spans_delivered_total')).toEqual([4]);
    expect(inOrder(await storedSpans(server))).toEqual(inOrder(spans));

    const found = async (query: string) =>
      (await server.api(`/api/traces?service=${name}&start=0&limit=1000&${query}`)).data.length;
    const queries = [
      'operation=in a block',
      'tag=where:in the tail',
      'tag=number:299',
      'tag=event:retry&minDuration=1us',
    ];
    expect(await Promise.all(queries.map(found))).toEqual([300, 3, 1, 5]);
  },
);

it('finds values that end in digits, in an index of format 2 whose runs were merged', async () => {
  const data = temporaryFolder();
  cpSync(join(__dirname, 'format-2'), data, { recursive: true });
  const server = await Spanline.start(['query', '--data', data]);
  const found = await server.api(
    '/api/traces?service=format-2&start=0&tag=order:/orders/a512db2741',
  );
  expect(found.data.map(({ spans }) => spans.length)).toEqual([32]);
});

it('keeps what an archive of format 1 has, and marks it as 2 when it adds a trace', async () => {
  const data = temporaryFolder();
  cpSync(join(__dirname, 'format-1'), data, { recursive: true });
  const format = () => {
    const archive = new Database(join(data, 'archive.sqlite'), { readonly: true });
    const version = archive.pragma('user_version', { simple: true });
    archive.close();
    return version;
  };
  const server = await Spanline.start(['query', '--data', data]);
  const spans = await storedSpans(server);
  const [old, added] = ['archived', 'in a block'].map((wanted) =>
    spans.find(({ name }) => name === wanted),
  );
  expect(format()).toBe(1);
  await fetch(server.url(16686, `/api/archive/${added.traceId}`), { method: 'POST' });
  await server.stop();
  expect(format()).toBe(2);

  rmSync(join(data, 'segments'), { recursive: true });
  const archiveAlone = await Spanline.start(['serve', '--data', data]);
  expect(inOrder(await storedSpans(archiveAlone))).toEqual(inOrder([old, added]));
});

it.each(['format-1', 'format-2'])('lists and removes what an archive of %s has', async (name) => {
  const data = temporaryFolder();
  cpSync(join(__dirname, name), data, { recursive: true });
  rmSync(join(data, 'segments'), { recursive: true });
  const server = await Spanline.start(['query', '--data', data]);
  const { traces } = await server.api('/api/archive');
  expect(traces).toMatchObject([{ rootService: name, rootOperation: 'archived' }]);
  const url = server.url(16686, `/api/archive/${traces[0].traceId}?force=true`);
  expect((await fetch(url, { method: 'DELETE' })).status).toBe(200);
  expect(await server.api('/api/archive')).toEqual({ traces: [], nextCursor: null });
  expect(await storedSpans(server)).toEqual([]);

  const archive = new Database(join(data, 'archive.sqlite'), { readonly: true });
  const pragmas = ['user_version', 'auto_vacuum'].map((each) => archive.pragma(each));
  archive.close();
  expect(pragmas.flat()).toEqual([{ user_version: 2 }, { auto_vacuum: 1 }]);
});

const EVER = `start=0&end=${Date.UTC(2100, 0) * 1000}`;

it('counts the segments of a folder that has no rollups', async () => {
  const data = temporaryFolder();
  cpSync(join(__dirname, 'format-1'), data, { recursive: true });
  const server = await Spanline.start(['serve', '--data', data, '--retention', '0']);
  const stored = (await storedSpans(server)).filter(({ name }) => name === 'in a block');
  const startUs = Number(stored[0].startTimeNs / 1000n);
  const window = `start=${startUs - 3600e6}&end=${startUs + 3600e6}`;
  await expect
    .poll(async () => (await server.api(`/api/charts?operation=in a block&${window}`)).series)
    .toMatchObject([{ service: 'format-1', total: { calls: 300 } }]);
});

// It has no segments, so these counts can come from nowhere else.
it('reads the graph and the charts from rollups of format 1', async () => {
  const data = temporaryFolder();
  cpSync(join(__dirname, 'rollups-1'), data, { recursive: true });
  const server = await Spanline.start(['serve', '--data', data, '--retention', '0']);
  const { edges } = await server.api(`/api/graph?${EVER}`);
  expect(edges.map(({ from, to, calls, errors }) => [from, to, calls, errors]).sort()).toEqual([
    ['shop', 'stock', 400, 40],
    ['stock', 'postgresql', 400, 40],
  ]);
  const { series } = await server.api(`/api/charts?service=stock&by=operation&${EVER}`);
  expect(series).toMatchObject([{ operation: 'reserve', total: { calls: 400, errors: 40 } }]);
  expect(series[0].total.p50Us / 200_000).toBeCloseTo(1, 1);
});

it('keeps every count of format 1 when it adds to the same minutes, in no known environment', async () => {
  const dataFolder = temporaryFolder();
  cpSync(join(__dirname, 'rollups-1'), dataFolder, { recursive: true });
  const reader = new RollupReader(dataFolder, () => {});
  const byOperation = (environment?: string) =>
    reader.chart(chartOf({ byOperation: true, environment }));
  const [graph, chart] = [reader.graph(ALL_MINUTES), byOperation()];
  const stock = chart.series.find(({ operation }) => operation === 'reserve');
  expect(stock.total.totalUs / 400 / 200_000).toBeCloseTo(1, 1);

  const { counts } = reader.versions({ windows: [ALL_MINUTES], stepMinutes: 1 });
  const minutes = [...new Set(counts.map(({ minute }) => minute))];
  const writer = await openSqliteWriter({ dataFolder, retentionMs: Number.POSITIVE_INFINITY });
  const resourceTags = { 'deployment.environment.name': 'prod' };
  await writer.write(
    minutes.map((minute) =>
      makeSpan({ service: 'stock', name: 'new', startUs: minute * 60e6, resourceTags }),
    ),
  );
  await writer.close();
  const file = new RollupWriter(rollupsPath(dataFolder), 2 ** 30);
  while (file.sumOne(Date.now() + 60_000));
  file.close();

  expect(reader.graph(ALL_MINUTES)).toEqual(graph);
  expect(byOperation().series.filter(({ operation }) => operation !== 'new')).toEqual(chart.series);
  expect(byOperation('prod')).toMatchObject({
    series: [{ operation: 'new', total: { calls: minutes.length } }],
    environmentGaps: { spansBeforeUpgrade: counts.reduce((sum, { spans }) => sum + spans, 0) },
  });
  const upgraded = new Database(rollupsPath(dataFolder), { readonly: true });
  expect(upgraded.pragma('user_version', { simple: true })).toBe(2);
  upgraded.close();
});

it('reads environments, versions and total times from rollups of format 2', () => {
  const dataFolder = temporaryFolder();
  cpSync(join(__dirname, 'rollups-2'), dataFolder, { recursive: true });
  const reader = new RollupReader(dataFolder, () => {});
  expect(reader.graph({ ...ALL_MINUTES, environment: 'staging' })).toMatchObject([
    { from: 'shop', to: 'stock', calls: 100, errors: 0, totalUs: 100 * 200_003 },
  ]);
  const windows = [{ ...ALL_MINUTES, service: 'stock' }];
  const { counts } = reader.versions({ windows, stepMinutes: 60, environment: 'production' });
  expect(Object.fromEntries(counts.map(({ version, spans }) => [version, spans]))).toEqual({
    a: 150,
    b: 150,
  });
});

it('reads errors and statements from groups of format 1', async () => {
  const dataFolder = temporaryFolder();
  cpSync(join(__dirname, 'groups-1'), dataFolder, { recursive: true });
  const reader = new GroupFileReader(dataFolder);
  const minutes = groupQuery({ fromMinute: DAY, toMinute: DAY + 30 });
  const { groups: errors } = await reader.errorGroups(minutes);
  const { groups: statements } = await reader.statementGroups(minutes);
  expect(errors[0]).toMatchInlineSnapshot(`
    {
      "callers": [
        {
          "count": 6,
          "endpoint": "POST /charge",
          "root": "shop POST /checkout",
        },
        {
          "count": 5,
          "endpoint": "POST /charge",
          "root": "shop GET /items",
        },
        {
          "count": 4,
          "endpoint": "POST /charge",
          "root": "shop GET /cart",
        },
      ],
      "count": 15,
      "examples": [
        "a0a0a0a0a0a0a0a0a0a0a0a000000251",
        "a0a0a0a0a0a0a0a0a0a0a0a0000001bc",
        "a0a0a0a0a0a0a0a0a0a0a0a000000141",
      ],
      "firstUs": 1728000027175308,
      "firstVersion": "1",
      "id": "0bb1b42c43f2ae12",
      "lastUs": 1728001621886991,
      "omittedCallerCount": 0,
      "operation": "settle",
      "rareGroupCount": 3,
      "service": "pay",
      "signature": "TypeError
    bad amount ? in order ?
    charge (pay.js)",
      "traceCount": 15,
      "traffic": {
        "spansBefore": 0,
        "spansSince": 120,
      },
      "trend": [
        15,
      ],
    }
  `);
  expect(statements.find(({ repeatedCalls }) => repeatedCalls > 0)).toMatchInlineSnapshot(`
    {
      "callers": [
        {
          "calls": 75,
          "endpoint": "GET /cart",
          "errors": 0,
          "repeatedCalls": 62,
          "repeatedRequests": 9,
          "requests": 13,
          "savableUs": 220181,
          "service": "shop",
          "totalUs": 343990,
        },
      ],
      "calls": 75,
      "errors": 0,
      "id": "dde78a32970fb86f",
      "omittedCallerCount": 0,
      "p95Us": 8103,
      "repeatedCalls": 62,
      "repeatedRequests": 9,
      "requests": 13,
      "savableUs": 220181,
      "statement": "SELECT price FROM items WHERE sku = ?",
      "systems": [
        "postgresql",
      ],
      "totalUs": 343990,
    }
  `);
});
