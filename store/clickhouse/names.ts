import type { LimitedReadOptions, Operation } from '../store';
import type { Connection } from './connection';

export async function readServices(
  connection: Connection,
  { signal, limit = Number.MAX_SAFE_INTEGER }: LimitedReadOptions = {},
): Promise<string[]> {
  const rows = await connection.rows<{ service: string }>(
    'SELECT DISTINCT service FROM operations ORDER BY service LIMIT {limit:UInt64}',
    { limit },
    { signal },
  );
  return rows.map(({ service }) => service);
}

export async function readOperations(
  connection: Connection,
  service: string,
  { signal, limit = Number.MAX_SAFE_INTEGER }: LimitedReadOptions = {},
): Promise<Operation[]> {
  return connection.rows<Operation>(
    `SELECT DISTINCT service, operation AS name, kind FROM operations
    WHERE service = {service:String} ORDER BY name, kind LIMIT {limit:UInt64}`,
    { service, limit },
    { signal },
  );
}
