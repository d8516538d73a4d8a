import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { ByteWriter } from '../../proto/bytes/byte-writer';
import { decodeOtlpProtobuf } from '../../proto/otlp/protobuf-decoder';
import { contentOf, messageOf, purposeOf } from '../../queue/message';
import { GROUP, namesOf } from '../../queue/nats/streams';
import { decodeSpans } from '../../store/clickhouse/rows/decode';
import { encodeOutlines, encodeSpans, writeOutline } from '../../store/clickhouse/rows/encode';
import { statementsOf } from '../../store/clickhouse/schema/declarations';
import { VERSIONS } from '../../store/clickhouse/schema/migrate';
import { MIGRATIONS } from '../../store/clickhouse/schema/migrations';
import { attributesOf } from '../support/spans';

/*
 * What processes of different versions share: ClickHouse's tables and rows, and the queue's messages.
 * The files are never made again. To change one of these, add a migration or a format, and its files.
 * Their spans have every kind, status and type of value, and events, links and dropped counts.
 */

const read = (path: string) => readFileSync(join(__dirname, path));
const request = read('queue-1/identity.body');
const { spans } = decodeOtlpProtobuf(request);

it.each(MIGRATIONS.map((_, index) => index + 1))(
  'has migration %i as it was released',
  (version) => {
    const statements = [undefined, 'main'].flatMap((cluster) =>
      [VERSIONS, ...MIGRATIONS[version - 1]].flatMap((each) =>
        statementsOf(each, { database: 'spanline', cluster }, 86_400_000),
      ),
    );
    const released = String(read(`clickhouse-${version}/statements.sql`))
      .split(';\n')
      .slice(0, -1);
    const plain = (sql: string) => sql.replace(/\s+/g, ' ').trim();
    expect(statements.map(plain)).toEqual(released.map(plain));
  },
);

// A search compares the stored texts, so writing other bytes is a change of format too.
it("reads and writes ClickHouse's rows of version 1", () => {
  const rows = read('clickhouse-1/spans.rows');
  expect(spans).toHaveLength(18);
  expect(decodeSpans(rows)).toEqual(spans);
  expect(encodeSpans(spans)).toEqual(rows);
  const outlines = new ByteWriter(1024);
  for (const span of spans) writeOutline(outlines, span);
  expect(outlines.written()).toEqual(read('clickhouse-1/counted.rows'));
});

it("writes ClickHouse's rows of version 2", () => {
  const attributes = attributesOf({ 'db.system': 'mysql', 'db.statement': 'SELECT "a", 1' });
  const rows = encodeOutlines([...spans, { ...spans[0], attributes }]);
  expect(rows).toEqual(read('clickhouse-2/counted.rows'));
});

it("reads and writes the queue's messages of format 1, under the same names", async () => {
  const headersOf = (purpose: string, encoding: string) => ({
    'Spanline-Format': '1',
    'Spanline-Purpose': purpose,
    'Spanline-Encoding': encoding,
    'Spanline-Spans': '18',
  });
  for (const [purpose, encoding] of [
    ['write', 'gzip'],
    ['count', 'identity'],
  ]) {
    const body = read(`queue-1/${encoding}.body`);
    const message = { headers: headersOf(purpose, encoding), body };
    expect([purposeOf(message), (await contentOf(message)).spans]).toEqual([purpose, spans]);
  }
  expect((await messageOf('write', request, 18)).headers).toEqual(headersOf('write', 'gzip'));
  expect({ GROUP, ...namesOf('name') }).toEqual({
    GROUP: 'ingesters',
    spans: { stream: 'name', subject: 'name.spans' },
    deadLetters: { stream: 'name-aside', subject: 'name.aside' },
    attempts: { stream: 'name-trials', subject: 'name.trials' },
  });
});
