import { InvalidArgumentError } from 'commander';
import { StartupError } from '../../../service/startup-error';
import {
  type ClickHouseAddress,
  PLAIN_NAME,
  parseStoreUrl,
} from '../../../store/clickhouse/address';
import {
  DEFAULT_MAX_DISK_BYTES,
  DEFAULT_MAX_MEMORY_BYTES,
  DEFAULT_RETENTION_MS,
} from '../../../store/store';
import { maskPem, maskUrl, one, type Role, toggle, type ValuesOf } from '../setting';
import { durationMs, sizeBytes, text } from '../values';

const MIN_STORE_BYTES = 2 * 1024 * 1024;

export interface StoreLimits {
  readonly maxBytes: number;
  readonly retentionMs: number;
}

const STORE_USERS = { roles: ['collector', 'ingester', 'query'] } as const;

export const STORE_SETTINGS = {
  store: one(storeUrl, {
    ...STORE_USERS,
    takes: '<url>',
    meaning:
      'where traces are kept: memory, or clickhouse://user:password@host:8123/database (clickhouses:// for TLS)',
    unset: 'SQLite, in --data',
    isSecret: true,
    mask: maskUrl,
  }),
  storeCa: one(text, {
    ...STORE_USERS,
    takes: '<file>',
    meaning: 'the CA certificate with which to verify ClickHouse',
    unset: "Node's own list",
    mask: maskPem,
  }),
  storeCluster: one(clusterName, {
    ...STORE_USERS,
    takes: '<name>',
    meaning: 'the ClickHouse cluster over which the tables are sharded and replicated',
    unset: 'one server',
  }),
  storeMaxMemory: one(sizeBytes('1MB', '64GB'), {
    takes: '<size>',
    meaning: 'with --store memory: past this, the oldest spans are evicted',
    roles: ['collector'],
    unset: `${DEFAULT_MAX_MEMORY_BYTES / 1024 ** 2}MB`,
  }),
  retention: one(retention, {
    takes: '<duration>',
    meaning: 'how long after their arrival spans are kept; 0 for no end',
    roles: ['collector', 'ingester'],
    unset: `${DEFAULT_RETENTION_MS / 86_400_000}d, or what ClickHouse's tables have`,
  }),
  maxDisk: one(sizeBytes('0', '100TB'), {
    takes: '<size>',
    meaning: "past this, the oldest spans are deleted; 0 turns an agent's spool off",
    roles: ['collector', 'ingester', 'agent'],
    unset: '10GB for the store, 1GB for a spool',
  }),
  sync: toggle({
    meaning: 'waits for the disk at each write, so that it survives a loss of power',
    roles: ['collector', 'ingester', 'agent'],
  }),
};

type StoreOptions = ValuesOf<typeof STORE_SETTINGS>;

export function storeLimitsOf(options: StoreOptions): StoreLimits {
  const { store, storeMaxMemory, maxDisk, retention: retentionMs = DEFAULT_RETENTION_MS } = options;
  if (store === 'memory')
    return { maxBytes: storeMaxMemory ?? DEFAULT_MAX_MEMORY_BYTES, retentionMs };
  const maxBytes = store ? Number.POSITIVE_INFINITY : (maxDisk ?? DEFAULT_MAX_DISK_BYTES);
  if (maxBytes < MIN_STORE_BYTES) throw new StartupError('A store needs --max-disk 2MB or more.');
  return { maxBytes, retentionMs };
}

export function checkStore(
  options: StoreOptions & { queue: readonly unknown[] },
  roles: readonly Role[],
): void {
  const { storeCa, storeCluster, storeMaxMemory, queue } = options;
  if (options.store === 'memory') {
    if (!roles.includes('collector') || !roles.includes('query') || queue.length > 0) {
      throw new StartupError(
        '--store memory keeps spans inside one process, so it works only with "spanline serve" or "spanline demo", and without --queue. Use one of those, or another store.',
      );
    }
  } else if (storeMaxMemory !== undefined) {
    throw new StartupError('--store-max-memory needs --store memory.');
  }
  const store = options.store === 'memory' ? undefined : options.store;
  if (storeCluster && !store)
    throw new StartupError('--store-cluster needs --store with a ClickHouse URL.');
  if (storeCa && !store?.origin.startsWith('https:')) {
    throw new StartupError('--store-ca needs a --store that begins with clickhouses://.');
  }
}

function storeUrl(value: string): ClickHouseAddress | 'memory' {
  if (value === 'memory') return value;
  try {
    return parseStoreUrl(value);
  } catch (error) {
    throw new InvalidArgumentError((error as Error).message);
  }
}

function clusterName(value: string): string {
  if (PLAIN_NAME.test(value)) return value;
  throw new InvalidArgumentError(
    'It must be up to 100 letters, digits, _ and -, and start with a letter or _.',
  );
}

function retention(value: string): number {
  const milliseconds = durationMs(value);
  if (milliseconds === 0) return Number.POSITIVE_INFINITY;
  if (milliseconds >= 1000) return milliseconds;
  throw new InvalidArgumentError('It must be at least 1s, or 0 for no end.');
}
