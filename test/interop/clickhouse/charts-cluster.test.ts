import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { SpanKind, StatusCode } from '../../../proto/span';
import { parseStoreUrl } from '../../../store/clickhouse/address';
import { readPending } from '../../../store/clickhouse/charts/cursor';
import { CHART_ROLLUPS } from '../../../store/clickhouse/charts/step';
import { clickHouseBackend } from '../../../store/clickhouse/clickhouse-reader';
import { Connection } from '../../../store/clickhouse/connection';
import { GroupRollups } from '../../../store/clickhouse/groups/step';
import { encodeOutlines } from '../../../store/clickhouse/rows/encode';
import { onCluster, statementsOf } from '../../../store/clickhouse/schema/declarations';
import { MIGRATIONS } from '../../../store/clickhouse/schema/migrations';
import { COUNTED_COLUMNS } from '../../../store/clickhouse/schema/spans';
import { createTraceReader } from '../../../store/generic/trace-reader';
import { temporaryFolder } from '../../support/spanline';
import { makeSpan } from '../../support/spans';
import { childOf, EVER } from '../../support/store-contract-charts';
import { errorsIn } from '../../support/store-contract-groups';
import { connectTo, startFront } from '../support/clickhouse';

/** One shard, which the engine takes for itself by the port, and so never connects to. */
const CONFIG = `<clickhouse>
  <tcp_port>9024</tcp_port>
  <remote_servers><one><shard><replica>
    <host>127.0.0.1</host><port>9024</port>
  </replica></shard></one></remote_servers>
</clickhouse>`;

it('counts through distributed tables', async () => {
  const config = join(temporaryFolder(), 'config.xml');
  writeFileSync(config, CONFIG);
  const front = await startFront({ engineArguments: [`--config-file=${config}`] });
  await connectTo(front.url('system')).command('CREATE DATABASE traces');
  const address = { ...parseStoreUrl(front.url('traces')), cluster: 'one' };
  const connection = new Connection(address);
  onTestFinished(() => connection.close());
  for (const declared of MIGRATIONS.flat()) {
    for (const sql of statementsOf(declared, address, 86_400_000)) {
      // The engine can neither replicate a table nor forward a statement.
      const alone = sql.replace(onCluster(address), '').replace(/Replicated(\w+)\(.*\)/, '$1');
      await connection.command(alone);
    }
  }

  const { signal } = new AbortController();
  const failed = { statusCode: StatusCode.error, statusMessage: 'down' };
  const tags = { 'peer.service': 'x' };
  const caller = makeSpan({ service: 'a', kind: SpanKind.client, tags, ...failed });
  const callee = childOf(caller, { service: 'b', kind: SpanKind.server, ...failed });
  const reader = createTraceReader(clickHouseBackend(connection));
  const [edges, errors]: unknown[][] = [[], []];
  for (const spans of [[caller], [callee, caller]]) {
    const sql = `INSERT INTO counted (${COUNTED_COLUMNS}) FORMAT RowBinary`;
    await connection.insert(sql, [encodeOutlines(spans)]);
    for (const rollups of [CHART_ROLLUPS, new GroupRollups()]) {
      const cursor = await rollups.readCursor(connection, {});
      const pending = await readPending(connection, cursor, {});
      await rollups.takeStep(connection, { cursor, pending, author: '', attempt: 0 }, signal);
    }
    edges.push(await reader.graph(EVER));
    errors.push(
      await errorsIn(reader),
      await errorsIn(reader, { ...EVER, stepMinutes: 1e9, limit: 1, services: ['b'] }),
    );
  }
  expect(edges).toMatchObject([[{ to: 'x', calls: 1 }], [{ to: 'b', calls: 1 }]]);
  const moved = { 'b work: down': 1 };
  expect(errors).toEqual([{ 'a work: down': 1 }, {}, moved, moved]);
});
