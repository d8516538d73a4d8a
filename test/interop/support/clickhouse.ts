import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { afterAll } from 'vitest';
import { parseStoreUrl } from '../../../store/clickhouse/address';
import { openClickHouseReader } from '../../../store/clickhouse/clickhouse-reader';
import {
  type ClickHouseWriterOptions,
  openClickHouseWriter,
} from '../../../store/clickhouse/clickhouse-writer';
import { Connection } from '../../../store/clickhouse/connection';
import { storedName } from '../../../store/clickhouse/schema/declarations';
import { TABLES } from '../../../store/clickhouse/schema/migrations';
import { ROOT, temporaryFolder } from '../../support/spanline';
import type { StoreUnderTest } from '../../support/store-contract';
import { Program } from './program';

const USERS = {
  spanline: { password: 's3cret:/@ wordé€' },
  reader: { password: 'only-reads', readonly: 2 },
  frozen: { password: 'no-settings', readonly: 1 },
};

interface FrontOptions {
  /** By default a new one. With the folder and port of a front that has ended, it is back. */
  readonly folder?: string;
  readonly port?: number;
  readonly tls?: { cert: string; key: string };
  readonly engineArguments?: string[];
  /** A regular expression for what the engine cannot do, to be cut from each statement. */
  readonly leftOut?: string;
}

/** ClickHouse's engine behind its HTTP interface, as a process of its own. */
export async function startFront(options: FrontOptions = {}) {
  const { folder = temporaryFolder() } = options;
  const program = new Program('env', [
    'UV_THREADPOOL_SIZE=16',
    process.execPath,
    join(ROOT, 'test/interop/support/clickhouse-front.cjs'),
    JSON.stringify({ ...options, folder, users: USERS }),
  ]);
  const { port } = await program.firstAnswer();
  const url = (database: string, user: keyof typeof USERS = 'spanline') =>
    `clickhouse${options.tls ? 's' : ''}://${user}:${encodeURIComponent(USERS[user].password)}@127.0.0.1:${port}/${database}`;
  return { program, folder, port: port as number, url };
}

let sharedFront: ReturnType<typeof startFront> | undefined;
const closers: (() => Promise<unknown>)[] = [];
afterAll(closeStores);

/** Closes all that this module has opened, but for the fronts. */
export async function closeStores(): Promise<void> {
  for (const close of closers.splice(0).reverse()) await close();
}

/**
 * A value for `--store` that names a database which does not exist yet. It is on the server that
 * `CLICKHOUSE_URL` names in the same form, or else on a front that the test file shares.
 */
export async function newStoreUrl(): Promise<string> {
  const database = `spanline_test_${randomBytes(6).toString('hex')}`;
  if (!process.env.CLICKHOUSE_URL) {
    sharedFront ??= startFront();
    return (await sharedFront).url(database);
  }
  const url = new URL(`/${database}`, process.env.CLICKHOUSE_URL).href;
  const connection = connectTo(url);
  closers.push(() => connection.command(`DROP DATABASE IF EXISTS ${database} SYNC`));
  return url;
}

/** For a test's own SQL. */
export function connectTo(url: string, cluster?: string): Connection {
  const connection = new Connection({ ...parseStoreUrl(url), cluster });
  closers.push(() => connection.close());
  return connection;
}

export interface ClickHouseUnderTest extends StoreUnderTest {
  readonly url: string;
  readonly connection: Connection;
}

/** By default a new, empty store. Its writer does not pause between inserts. */
export async function openClickHouse(
  options: Partial<ClickHouseWriterOptions> = {},
  givenUrl?: string,
  cluster?: string,
): Promise<ClickHouseUnderTest> {
  const url = givenUrl ?? (await newStoreUrl());
  const address = { ...parseStoreUrl(url), cluster };
  const writer = await openClickHouseWriter(address, { insertIntervalMs: 0, ...options });
  const reader = await openClickHouseReader(address);
  const connection = connectTo(url, cluster);
  const close = () => Promise.all([reader.close(), writer.close()]);
  closers.push(close);
  const reopen = () => close().then(() => openClickHouse(options, url, cluster));
  const expire = async () => {
    await close();
    for (const table of TABLES) {
      if (table.expiresFrom)
        await connection.command(`TRUNCATE TABLE ${storedName(table, address)}`);
    }
    return openClickHouse(options, url, cluster);
  };
  return { writer, reader, url, connection, reopen, expire };
}
