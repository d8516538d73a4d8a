import { waitAtMost } from '../../service/backoff';
import { StoreError } from '../store';
import { type ClickHouseAddress, describeAddress } from './address';

/** A request to ClickHouse failed. */
export class ClickHouseError extends StoreError {
  constructor(
    message: string,
    /** ClickHouse's name for it, such as `TIMEOUT_EXCEEDED`. Undefined if it gave no answer. */
    readonly type: string | undefined,
    /** Whether a retry may succeed. The request may have taken effect all the same. */
    readonly isRetryable: boolean,
    /** The connection was refused, so the server may have crashed since the previous request. */
    readonly wasRefused = false,
  ) {
    super(message);
  }

  /** For the query API. */
  get status(): number {
    if (this.type === 'READONLY' || this.type === 'ACCESS_DENIED') return 403;
    return this.isRetryable ? 503 : 500;
  }
}

const RETRYABLE = new Set([
  ...['TOO_MANY_SIMULTANEOUS_QUERIES', 'TOO_MANY_PARTS', 'MEMORY_LIMIT_EXCEEDED', 'ABORTED'],
  ...['TIMEOUT_EXCEEDED', 'SOCKET_TIMEOUT', 'NETWORK_ERROR', 'ALL_CONNECTION_TRIES_FAILED'],
  ...['TABLE_IS_READ_ONLY', 'KEEPER_EXCEPTION', 'NO_ZOOKEEPER', 'UNKNOWN_STATUS_OF_INSERT'],
  ...['TOO_FEW_LIVE_REPLICAS', 'QUERY_WAS_CANCELLED', 'DEADLOCK_AVOIDED', 'NOT_ENOUGH_SPACE'],
  // Another process is changing the same table.
  ...['CANNOT_ASSIGN_ALTER', 'REPLICA_ALREADY_EXISTS', 'UNFINISHED'],
]);

/** Some earlier versions ignore the token of an INSERT SELECT, so two writers would both count a step. */
export const MIN_SERVER = { year: 26, month: 3 };
export const TOO_OLD = `Spanline needs ClickHouse ${MIN_SERVER.year}.${MIN_SERVER.month} or later.`;

const CREDENTIALS = 'Check the user and password in --store.';
const NO_TABLES = 'A collector or an ingester makes the tables when it starts: is --store right?';
const RIGHTS =
  'A writer needs CREATE, ALTER, INSERT and SELECT. A reader needs SELECT, readonly = 0 or 2, INSERT to archive a trace, and ALTER DELETE to remove one from the archive.';
const ADVICE: Readonly<Record<string, string>> = {
  AUTHENTICATION_FAILED: CREDENTIALS,
  REQUIRED_PASSWORD: CREDENTIALS,
  UNKNOWN_DATABASE: NO_TABLES,
  UNKNOWN_TABLE: NO_TABLES,
  ACCESS_DENIED: RIGHTS,
  READONLY: RIGHTS,
  CLUSTER_DOESNT_EXIST: 'Check --store-cluster against system.clusters.',
  TOO_MANY_PARTS: 'Its merges are behind: give it more cores or faster disks.',
  NOT_ENOUGH_SPACE: 'Free some of its disk, or lower --retention.',
};
const MAX_QUOTED_LENGTH = 600;

/** @param error as the client throws it */
export function toClickHouseError(error: unknown, address: ClickHouseAddress): ClickHouseError {
  const { type, code, message } = error as { type?: string; code?: string; message: string };
  const where = `ClickHouse at ${describeAddress(address)}`;
  // A proxy's error page may quote the request.
  const safe = address.password ? message.replaceAll(address.password, '***') : message;
  const cause = (safe.trim() || String(code)).slice(0, MAX_QUOTED_LENGTH).replace(/\.$/, '');
  // Old servers know neither the settings that every request has, nor names for their errors.
  if (type === 'UNKNOWN_SETTING' || /DB::Exception: Unknown setting/.test(cause)) {
    return new ClickHouseError(`${where} answered: ${cause}. ${TOO_OLD}`, 'UNKNOWN_SETTING', false);
  }
  if (type !== undefined) {
    const text = `${where} answered ${type}: ${cause}. ${ADVICE[type] ?? ''}`;
    return new ClickHouseError(text.trim(), type, RETRYABLE.has(type));
  }
  const [, library] = /^(Poco|std)::exception\. Code: \d+/i.exec(cause) ?? [];
  if (library) {
    // The server names no type for these. They include timeouts and a lack of memory, which pass.
    const name = `${library.toUpperCase()}_EXCEPTION`;
    const isTooLarge = cause.includes('HTML Form Exception');
    return new ClickHouseError(`${where} answered ${name}: ${cause}.`, name, !isTooLarge);
  }
  if (/CERT|UNABLE_TO_VERIFY/.test(code ?? '')) {
    const text = `${where} has a certificate that is not trusted: ${cause}. Name its authority with --store-ca.`;
    return new ClickHouseError(text, undefined, false);
  }
  const text = `${where} gave no answer: ${cause}. Check that it runs, that the port is that of its HTTP interface, and that the scheme is clickhouses:// for TLS alone.`;
  return new ClickHouseError(text, undefined, true, code === 'ECONNREFUSED');
}

export function hasErrorType(error: unknown, ...types: string[]): boolean {
  return error instanceof ClickHouseError && types.includes(error.type ?? '');
}

export function isRetryable(error: unknown): error is ClickHouseError {
  return error instanceof ClickHouseError && error.isRetryable;
}

const MAX_WAIT_MS = 5000;

/**
 * Lets a process start while its server is down or slow, since the two may start in any order. An
 * error that a retry cannot fix, such as a wrong password, closes the connection and is thrown.
 * @returns the retryable error, if there was one
 */
export async function awaitFirstAttempt(
  connection: { close(): Promise<void> },
  attempt: Promise<unknown>,
): Promise<Error | undefined> {
  try {
    await waitAtMost(MAX_WAIT_MS, attempt);
    return undefined;
  } catch (error) {
    if (isRetryable(error)) return error;
    await connection.close();
    throw error;
  }
}
