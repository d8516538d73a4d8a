import { StoreError } from '../store';

/** The server, the database and the credentials. */
export interface ClickHouseAddress {
  /** Such as `https://host:8443`. */
  readonly origin: string;
  readonly username: string;
  readonly password: string;
  readonly database: string;
  /** With it the tables are replicated, and sharded over this cluster. */
  readonly cluster?: string;
  /** The authorities to trust, in PEM. By default, Node's own. */
  readonly ca?: string | Buffer;
}

const SCHEMES = new Map([
  ['clickhouse:', { protocol: 'http:', port: '8123' }],
  ['clickhouses:', { protocol: 'https:', port: '8443' }],
]);

/** Names of databases and clusters are written into statements, so they hold nothing to escape. */
export const PLAIN_NAME = /^[A-Za-z_][\w-]{0,99}$/;

/** @throws StoreError, which never quotes the text, since that may hold a password */
export function parseStoreUrl(text: string): ClickHouseAddress {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  const scheme = url && SCHEMES.get(url.protocol);
  const origin = `${scheme?.protocol}//${url?.hostname}:${url?.port || scheme?.port}`;
  if (!url?.hostname || !scheme || url.search || url.hash || !URL.canParse(origin)) {
    throw new StoreError(
      'It must be memory, or like clickhouse://user:password@host:8123/database, or clickhouses:// for TLS. Write / ? # and % in a password as %2F %3F %23 and %25.',
    );
  }
  const database = url.pathname.slice(1) || 'spanline';
  if (!PLAIN_NAME.test(database)) {
    throw new StoreError(
      "Its database's name must be up to 100 letters, digits, _ and -, and start with a letter or _.",
    );
  }
  const username = decoded(url.username) || 'default';
  return { origin, username, password: decoded(url.password), database };
}

/** For messages and logs: it has no user or password. */
export function describeAddress({ origin, database }: ClickHouseAddress): string {
  return `${origin.replace(/^http/, 'clickhouse')}/${database}`;
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    throw new StoreError('Write a % in its user name or password as %25.');
  }
}
