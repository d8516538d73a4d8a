import type { Connection } from '../connection';
import { isFault } from '../faults';
import { fullName, lifetimeOf, localName, onCluster, storedName } from './declarations';
import { TABLES } from './migrations';

/** Changes the TTL of each table that has another. The server then drops what has expired. */
export async function applyRetention(connection: Connection, retentionMs: number): Promise<void> {
  const { address } = connection;
  const wanted = lifetimeOf(retentionMs);
  const found = await connection.rows<{ name: string; engine: string }>(
    'SELECT name, engine_full AS engine FROM system.tables WHERE database = {database:String}',
    { database: address.database },
  );
  for (const table of TABLES) {
    if (!table.expiresFrom) continue;
    const name = storedName(table, address);
    const engine = found.find((each) => each.name === name)?.engine ?? '';
    const ttl = / TTL (.*?)( SETTINGS |$)/s.exec(engine)?.[1];
    if (wanted ? ttl?.includes(wanted) : ttl === undefined) continue;
    const change = wanted ? `MODIFY TTL ${table.expiresFrom} + ${wanted}` : 'REMOVE TTL';
    await connection
      .command(`ALTER TABLE ${fullName(name, address)}${onCluster(address)} ${change}`)
      .catch((error) => {
        // Another process has just removed it.
        if (wanted || !isFault(error, 'BAD_ARGUMENTS')) throw error;
      });
  }
}

/** That of the spans. Undefined if they have no table yet. */
export async function retentionOf(connection: Connection): Promise<number | undefined> {
  const [found] = await connection
    .rows<{ engine: string }>(
      'SELECT engine_full AS engine FROM system.tables WHERE database = {database:String} AND name = {name:String}',
      { database: connection.address.database, name: localName('spans', connection.address) },
    )
    .catch((error) => {
      if (isFault(error, 'UNKNOWN_DATABASE')) return [];
      throw error;
    });
  if (!found) return undefined;
  const seconds = / TTL .*?toIntervalSecond\((\d+)\)/s.exec(found.engine)?.[1];
  return seconds ? Number(seconds) * 1000 : Number.POSITIVE_INFINITY;
}
