import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, expect, it, vi } from 'vitest';
import { parseStoreUrl } from '../../../store/clickhouse/address';
import { openClickHouseWriter } from '../../../store/clickhouse/clickhouse-writer';
import { applyRetention, Maintenance } from '../../../store/clickhouse/maintenance';
import { statementsOf } from '../../../store/clickhouse/schema/declarations';
import { MIGRATIONS, TABLES } from '../../../store/clickhouse/schema/migrations';
import { temporaryFolder } from '../../support/spanline';
import { describeStoreContract } from '../../support/store-contract';
import { closeStores, connectTo, openClickHouse, startFront } from '../support/clickhouse';

/*
 * The engine is one process, which neither runs ON CLUSTER nor writes to a replicated table. So here
 * it is both shards of a cluster, and the second gets no inserts. Queries are planned as over two
 * shards, and meet each row twice, as they would a span that was sent again.
 */
const ON_CLUSTER = " ON CLUSTER 'main'";
const REPLICATION = "Replicated(?=\\w*MergeTree)|'/clickhouse/[^']*', '[^']*'(, )?";

// The engine takes this port for its own, and so never connects to it.
const held = createServer((socket) => socket.destroy());
let front: Awaited<ReturnType<typeof startFront>>;
let databases = 0;

function startCluster(leftOut: string) {
  const { port } = held.address() as AddressInfo;
  const shard = (weight: number) =>
    `<shard><weight>${weight}</weight><internal_replication>true</internal_replication>
    <replica><host>127.0.0.1</host><port>${port}</port></replica></shard>`;
  const file = join(temporaryFolder(), 'config.xml');
  writeFileSync(
    file,
    `<clickhouse>
      <tcp_port>${port}</tcp_port>
      <interserver_http_host>127.0.0.1</interserver_http_host>
      <interserver_http_port>${port}</interserver_http_port>
      <zookeeper><implementation>testkeeper</implementation></zookeeper>
      <macros><shard>1</shard><replica>a</replica></macros>
      <remote_servers><main>${shard(1)}${shard(0)}</main></remote_servers>
    </clickhouse>`,
  );
  return startFront({ engineArguments: [`--config-file=${file}`], leftOut });
}

// Each query is planned three times, and some tests make thousands.
vi.setConfig({ testTimeout: 360_000 });
beforeAll(async () => {
  await once(held.listen(0, '127.0.0.1'), 'listening');
  front = await startCluster(`${ON_CLUSTER}|${REPLICATION}`);
});
afterEach(closeStores);
afterAll(() => void held.close());

describeStoreContract('ClickHouse, through Distributed tables', async () => {
  const store = await openClickHouse({}, front.url(`sharded_${++databases}`), 'main');
  // The charts' steps give up where two shards hold the same batch, and would delay each close.
  await store.connection.command('DROP VIEW IF EXISTS outlines_of_spans');
  return store;
});

it('has statements that parse as they are, and that make replicated tables', async () => {
  const replicating = await startCluster(ON_CLUSTER);
  const server = connectTo(replicating.url('system'));
  await server.command('CREATE DATABASE traces');
  const place = { database: 'traces', cluster: 'main' };
  for (const sql of MIGRATIONS.flat().flatMap((each) => statementsOf(each, place, 1000))) {
    expect(await server.rows('SELECT formatQuery({sql:String}) AS sql', { sql })).toEqual([
      { sql: expect.stringContaining('ON CLUSTER main') },
    ]);
    // The replicas stay read-only, so they cannot be altered.
    if (sql.startsWith('CREATE')) await server.command(sql);
  }
  const paths = await server.rows('SELECT DISTINCT zookeeper_path AS path FROM replicas');
  expect(paths).toHaveLength(TABLES.filter(({ engine }) => engine !== 'Null').length);
  expect(paths).toContainEqual({ path: '/clickhouse/main/tables/1/traces/spans' });
});

it('measures and expires the tables of the shards, and asks for the name of its cluster', async () => {
  const url = front.url('kept');
  const report = vi.fn();
  const writer = await openClickHouseWriter({ ...parseStoreUrl(url), cluster: 'main' }, {}, report);
  await expect.poll(() => report).toHaveBeenCalledWith({ type: 'size', bytes: expect.any(Number) });
  await writer.close();
  const connection = connectTo(url, 'main');
  await applyRetention(connection, 5000);
  expect(await connection.rows('SHOW CREATE TABLE spans_local')).toEqual([
    { statement: expect.stringContaining('toIntervalSecond(5)') },
  ]);
  await new Maintenance(connection, undefined, report).prepare();
  expect(report).toHaveBeenLastCalledWith({ type: 'retention', retentionMs: 5000 });
  await expect(openClickHouse({}, url)).rejects.toThrow('Pass --store-cluster main');
});
