import { expect, it } from 'vitest';
import { MINUTE_US } from '../../../analysis/graph/chart-types';
import { ByteWriter } from '../../../proto/bytes/byte-writer';
import { SpanKind } from '../../../proto/span';
import { bucketOf } from '../../../store/charts/histogram';
import { encodeSpans, writeOutline } from '../../../store/clickhouse/rows/encode';
import { statementsOf } from '../../../store/clickhouse/schema/declarations';
import { VERSIONS } from '../../../store/clickhouse/schema/migrate';
import { MIGRATIONS } from '../../../store/clickhouse/schema/migrations';
import { OUTLINE_COLUMNS, SPAN_COLUMNS } from '../../../store/clickhouse/schema/spans';
import { makeSpan } from '../../support/spans';
import { chartOf, DAY, spansIn } from '../../support/store-contract-charts';
import { connectTo, newStoreUrl, openClickHouse } from '../support/clickhouse';

const resourceTags = { 'deployment.environment': 'prod', 'service.version': '1' };
const spanOf = () => makeSpan({ resourceTags, kind: SpanKind.server, startUs: DAY * MINUTE_US });

it('keeps the spans and counts of schema 1, and takes what its writers still insert', async () => {
  const url = await newStoreUrl();
  const connection = connectTo(url);
  await connectTo(new URL('/system', url).href).command(
    `CREATE DATABASE ${connection.address.database}`,
  );
  for (const declared of [VERSIONS, ...MIGRATIONS[0]]) {
    for (const sql of statementsOf(declared, connection.address, 86_400_000))
      await connection.command(sql);
  }
  await connection.command('INSERT INTO schema_versions (version) SELECT 1');
  const writeAsSchema1 = async () => {
    await connection.insert(`INSERT INTO spans (${SPAN_COLUMNS}) FORMAT RowBinary`, [
      encodeSpans([spanOf()]),
    ]);
    const counted = new ByteWriter(128);
    writeOutline(counted, spanOf());
    await connection.insert(`INSERT INTO counted (${OUTLINE_COLUMNS}) FORMAT RowBinary`, [
      counted.written(),
    ]);
    await connection.command(
      `INSERT INTO rollups (part, size, minute, service, variant, calls, errors, durations, changed)
      SELECT 0, 360, ${DAY}, 'shop', ${SpanKind.server}, 10, 1, ([${bucketOf(1e6)}], [10]), now()`,
    );
  };

  await writeAsSchema1();
  const { writer, reader } = await openClickHouse({}, url);
  await writeAsSchema1();
  await writer.write([spanOf()]);
  await expect.poll(() => spansIn(reader)).toEqual({ shop: 25 });
  await connection.command('OPTIMIZE TABLE rollups FINAL');

  const [{ total }] = (await reader.chart(chartOf())).series;
  expect(total).toMatchObject({ calls: 25, errors: 2, totalUs: expect.closeTo(25_000, -3) });
  expect(await reader.chart(chartOf({ environment: 'prod' }))).toMatchObject({
    series: [{ total: { calls: 2, totalUs: 2000 } }],
    environmentGaps: { spansBeforeUpgrade: 23, spansInOthers: 0 },
  });
  expect(
    await connection.rows('SELECT environment, version, count() AS count FROM spans GROUP BY ALL'),
  ).toEqual([{ environment: 'prod', version: '1', count: 3 }]);
});
