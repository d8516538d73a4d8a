import { expect, it } from 'vitest';
import { SpanKind } from '../../../proto/span';
import { TAG_HASHES } from '../../../store/clickhouse/schema/spans';
import { isOfTraces } from '../../../store/clickhouse/traces';
import { makeSpan } from '../../support/spans';
import { openClickHouse } from '../support/clickhouse';

it('reads few rows for a trace or a rare tag, and stores peers in columns', async () => {
  const { writer, connection } = await openClickHouse();
  const spans = Array.from({ length: 40_000 }, (_, order) =>
    makeSpan({ tags: { order: `${order}` } }),
  );
  const tags = { 'db.system': 'redis', error: true };
  const call = makeSpan({ kind: SpanKind.client, tags });
  await writer.write([...spans, call]);
  await writer.count([call]);

  const traceIds = [call.traceId];
  const conditions = [
    isOfTraces(connection),
    `has(${TAG_HASHES}, cityHash64({key:String}, {text:String}))`,
    `hasAny(${TAG_HASHES}, [cityHash64({key:String})])`,
  ];
  const readingFew = (condition: string) =>
    connection.rows(
      `SELECT peer, peer_type, failed FROM spans WHERE ${condition} SETTINGS max_rows_to_read = 20000`,
      { traceIds, key: 'db.system', text: 'redis' },
    );
  for (const condition of conditions) {
    expect(await readingFew(condition)).toEqual([{ peer: 'redis', peer_type: 1, failed: 1 }]);
  }
  const all = await connection.query('SELECT sum(duration_us) FROM spans');
  expect(all.readRows).toBe(40_001);
  await expect(readingFew('peer = {text:String}')).rejects.toThrow(/rows/i);
});

it('binds any text, however long the parameters are', async () => {
  const { connection } = await openClickHouse();
  const odd = "\\N \\ ' \t\r\n\0 {a:String} é😀 --";
  for (const texts of [[odd, ''], Array(500).fill(odd)]) {
    const sql = 'SELECT {odd:String} AS odd, {none:String} AS none, {texts:Array(String)} AS texts';
    expect(await connection.rows(sql, { odd, none: '', texts })).toEqual([
      { odd, none: '', texts },
    ]);
  }
});
