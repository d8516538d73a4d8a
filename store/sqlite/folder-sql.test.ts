import { readdirSync } from 'node:fs';
import { afterAll, beforeAll, expect, it, vi } from 'vitest';
import { newEvent, newLink } from '../../proto/span';
import { cleanUp, temporaryFolder } from '../../test/support/spanline';
import { attributesOf, makeSpan } from '../../test/support/spans';
import { FolderReader } from './folder-reader';
import { queryFolder, StatementError } from './folder-sql';
import { openSqliteWriter } from './sqlite-writer';

const root = makeSpan({
  kind: 2,
  startUs: 1_700_000_000_000_001,
  statusCode: 2,
  statusMessage: 'no stock',
  tags: { 'order.id': 2n ** 63n - 1n, ratio: Number.NaN, list: ['a', true] },
  events: [{ ...newEvent(), name: 'retry', timeNs: 5000n, attributes: attributesOf({ try: 2n }) }],
  links: [{ ...newLink(), traceId: 'c'.repeat(32), spanId: 'd'.repeat(16) }],
});
root.resource.attributes = attributesOf({ 'host.name': 'web-1' });
const child = makeSpan({ traceId: root.traceId, parentSpanId: root.spanId, service: 'db' });
let reader: FolderReader;

beforeAll(async () => {
  const dataFolder = temporaryFolder();
  const writer = await openSqliteWriter({ dataFolder });
  await writer.write([root, child, child]);
  await writer.close();
  reader = new FolderReader(dataFolder, () => {});
});
afterAll(() => {
  reader.close();
  return cleanUp();
});

async function rowsOf(sql: string) {
  const rows: unknown[][] = [];
  await queryFolder(reader, sql, async (answer) => {
    rows.push(...answer.rows);
  });
  expect(reader.sawDamage).toBe(false);
  return rows;
}

it('shows every part of a span', async () => {
  expect(await rowsOf('/* all */ -- of it\nSELECT * FROM spans WHERE error;')).toEqual([
    [
      ...[root.traceId, root.spanId, null, 'shop', 'work', 'server', 1_700_000_000_000_001n, 1000n],
      ...[1n, 'error', 'no stock', null],
      '{"order.id":9223372036854775807,"ratio":"NaN","list":["a",true]}',
      '{"host.name":"web-1"}',
      '[{"name":"retry","time_us":5,"attributes":{"try":2}}]',
      `[{"trace_id":"${'c'.repeat(32)}","span_id":"${'d'.repeat(16)}","attributes":{}}]`,
    ],
  ]);
});

it.each([
  [
    "SELECT ATTRIBUTES->>'order.id', resource->>'host.name' FROM spans LIMIT 1",
    [2n ** 63n - 1n, 'web-1'],
  ],
  ["SELECT value->>'name' FROM spans, json_each(events)", ['retry']],
  ['SELECT count(*), count(DISTINCT span_id) FROM spans', [3n, 2n]],
  [
    'SELECT DISTINCT p.service, c.service FROM spans p JOIN spans c ON c.parent_span_id = p.span_id',
    ['shop', 'db'],
  ],
  [
    'SELECT count(*) FROM spans a WHERE EXISTS (SELECT 1 FROM spans WHERE parent_span_id = a.span_id)',
    [1n],
  ],
  ["SELECT count(*) FROM json_each('[0,1,2]') CROSS JOIN spans s ON s.error = value", [3n]],
  ["SELECT sum((SELECT count(*) FROM spans WHERE error = value)) FROM json_each('[0,1]')", [3n]],
])('reads the folder once for %s', async (sql, row) => {
  const startScan = vi.spyOn(reader, 'startScan').mockClear();
  expect(await rowsOf(sql)).toEqual([row]);
  expect(startScan).toHaveBeenCalledOnce();
});

it('reads no further than a LIMIT needs', async () => {
  const endScan = vi.spyOn(reader, 'endScan').mockClear();
  expect(await rowsOf('SELECT service FROM spans s LIMIT 1')).toEqual([['shop']]);
  expect(endScan).not.toHaveBeenCalled();
});

it.each([
  "ATTACH 'FOLDER/new.db' AS other",
  "/* SELECT */ VACUUM INTO 'FOLDER/new.db'",
  "SELECT 1; VACUUM INTO 'FOLDER/new.db'",
  "PRAGMA temp_store_directory = 'FOLDER'",
  "SELECT load_extension('FOLDER/none')",
  'WITH x AS (SELECT 1) DELETE FROM spans RETURNING 1',
  'CREATE TABLE t (a)',
  'SELECT ?',
  "SELECT json('{')",
  '',
])('refuses %s', async (sql) => {
  const folder = temporaryFolder();
  await expect(rowsOf(sql.replace('FOLDER', folder))).rejects.toThrow(StatementError);
  expect(readdirSync(folder)).toEqual([]);
});
