import { StoreError } from '../../store';
import { describeAddress } from '../address';
import { Connection } from '../connection';
import { hasErrorType, MIN_SERVER, TOO_OLD } from '../errors';
import { onCluster, statementsOf, type Table } from './declarations';
import { MIGRATIONS } from './migrations';

export const VERSIONS: Table = {
  table: 'schema_versions',
  columns: ['version UInt32', 'cluster String', 'applied DateTime DEFAULT now()'],
  engine: 'MergeTree',
  orderBy: 'version',
  isEverywhere: true,
};

/**
 * Brings the tables up to date. It takes no lock: every statement can run twice, and a version is
 * noted only after its last. So processes may run it at once, and the next finishes what one left.
 */
export async function migrate(connection: Connection, retentionMs: number): Promise<void> {
  const { address } = connection;
  const found = await schemaVersion(connection);
  if (found === 0) await createDatabase(connection);
  await checkServer(connection);
  for (let version = found + 1; version <= MIGRATIONS.length; version++) {
    for (const declared of [VERSIONS, ...MIGRATIONS[version - 1]]) {
      for (const sql of statementsOf(declared, address, retentionMs)) await connection.command(sql);
    }
    await connection.command(
      'INSERT INTO schema_versions (version, cluster) SELECT {version:UInt32}, {cluster:String}',
      { version, cluster: address.cluster ?? '' },
    );
  }
}

/**
 * 0 until the first migration has finished.
 * @throws StoreError if this program must not use the tables
 */
export async function schemaVersion(connection: Connection, signal?: AbortSignal): Promise<number> {
  const [latest] = await connection
    .rows<{ version: number; cluster: string }>(
      'SELECT version, cluster FROM schema_versions ORDER BY version DESC LIMIT 1',
      {},
      { signal },
    )
    .catch((error) => {
      if (hasErrorType(error, 'UNKNOWN_DATABASE', 'UNKNOWN_TABLE')) return [];
      throw error;
    });
  if (!latest) return 0;
  const tables = `The tables at ${describeAddress(connection.address)}`;
  if (latest.version > MIGRATIONS.length) {
    throw new StoreError(
      `${tables} have version ${latest.version}, and this Spanline knows only up to ${MIGRATIONS.length}. Upgrade it, or name another database in --store.`,
    );
  }
  if (latest.cluster !== (connection.address.cluster ?? '')) {
    throw new StoreError(
      latest.cluster
        ? `${tables} were made for a cluster. Pass --store-cluster ${latest.cluster}.`
        : `${tables} were made for one server. Leave out --store-cluster, or name another database in --store.`,
    );
  }
  return latest.version;
}

async function checkServer(connection: Connection): Promise<void> {
  const [answer] = await connection.rows<{ version: string }>('SELECT version() AS version');
  const [year, month] = answer?.version.split('.').map(Number) ?? [];
  if ((year - MIN_SERVER.year || month - MIN_SERVER.month) >= 0) return;
  const where = describeAddress(connection.address);
  throw new StoreError(
    `The server at ${where} has version ${answer?.version ?? 'none'}. ${TOO_OLD}`,
  );
}

/** A user who was given a database need not be allowed to make one. */
async function createDatabase({ address }: Connection): Promise<void> {
  // A request fails if the database that it names does not exist.
  const server = new Connection({ ...address, database: 'system' });
  try {
    await server.command(
      `CREATE DATABASE IF NOT EXISTS \`${address.database}\`${onCluster(address)}`,
    );
  } catch (error) {
    const sql = 'SELECT 1 FROM databases WHERE name = {name:String}';
    const exists =
      hasErrorType(error, 'ACCESS_DENIED') &&
      (await server.rows(sql, { name: address.database })).length > 0;
    if (!exists) throw error;
  } finally {
    await server.close();
  }
}
