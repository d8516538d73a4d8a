import type { ClickHouseAddress } from '../address';

type Deployment = Pick<ClickHouseAddress, 'database' | 'cluster'>;

/**
 * On one server this is one table. On a cluster it is a replicated table `NAME_local` on each shard,
 * and a Distributed one `NAME` over those, so that queries and inserts read the same in both.
 */
export interface Table {
  readonly table: string;
  readonly columns: readonly string[];
  /** Each as it would stand after `INDEX`. */
  readonly indexes?: readonly string[];
  /** `Null`, or one of the MergeTree family with its arguments, such as `ReplacingMergeTree(at)`. */
  readonly engine: string;
  readonly partitionBy?: string;
  readonly orderBy?: string;
  /**
   * A `DateTime` expression, from which `--retention` counts. A part is dropped once all its rows
   * have expired, so partition by the same time. Without it, rows are kept for good.
   */
  readonly expiresFrom?: string;
  /** An alternative to `expiresFrom`: a whole TTL clause, which `--retention` does not change. */
  readonly fixedTtl?: string;
  readonly settings?: Readonly<Record<string, string | number>>;
  /** Picks the shard of a row that is inserted. A view's rows stay on the shard of their source. */
  readonly shardBy?: string;
  /** Not sharded: every server has all rows, under the plain name. No view may write to it. */
  readonly isEverywhere?: boolean;
}

/** A materialized view. It sees each inserted block, on the shard that stores the block. */
export interface View {
  readonly view: string;
  readonly to: string;
  /** @param local gives the name by which to read a table */
  select(local: (table: string) => string): string;
}

/** A function gives any other statements. Like the rest, they must be idempotent. */
export type Declaration = Table | View | ((deployment: Deployment) => string | string[]);

/** How many of its latest inserts a table deduplicates. Replicated tables have their own setting. */
const REMEMBERED_INSERTS = 1000;
/** Thirty years. A `DateTime` past the year 2106 would wrap around, and its rows expire at once. */
const MAX_LIFETIME_MS = 30 * 365 * 86_400_000;

export function statementsOf(
  declared: Declaration,
  deployment: Deployment,
  retentionMs: number,
): string[] {
  if (typeof declared === 'function') return [declared(deployment)].flat();
  if ('table' in declared) return tableStatements(declared, deployment, retentionMs);
  const local = (table: string): string => localName(table, deployment);
  return [
    `CREATE MATERIALIZED VIEW IF NOT EXISTS ${fullName(declared.view, deployment)}${onCluster(deployment)}
    TO ${local(declared.to)} AS ${declared.select(local)}`,
  ];
}

/**
 * Adds columns to a table of an earlier migration. Rows that are there, and those of older writers,
 * get their defaults. It waits for all replicas, since the next statement may need the columns.
 *
 * @param alongside another change to the table that holds the rows, in the same statement
 */
export function addColumns(
  table: Pick<Table, 'table' | 'isEverywhere'>,
  columns: readonly string[],
  alongside?: string,
): Declaration {
  const added = columns.map((column) => `ADD COLUMN IF NOT EXISTS ${column}`);
  return (deployment) => {
    const alter = (name: string, changes: readonly string[]): string =>
      `ALTER TABLE ${fullName(name, deployment)}${onCluster(deployment)} ${changes.join(', ')} SETTINGS alter_sync = 2`;
    const stored = storedName(table, deployment);
    const first = alter(stored, alongside ? [...added, alongside] : added);
    return stored === table.table ? first : [first, alter(table.table, added)];
  };
}

/** Gives a view of an earlier migration another query. Each inserted block is seen by just one of the two. */
export function changeView({ view, select }: View): Declaration {
  return (deployment) =>
    `ALTER TABLE ${fullName(view, deployment)}${onCluster(deployment)}
    MODIFY QUERY ${select((table) => localName(table, deployment))}`;
}

export function localName(table: string, deployment: Deployment): string {
  return fullName(storedName({ table }, deployment), deployment);
}

/** The name, without its database, of the table that holds the rows. */
export function storedName(
  { table, isEverywhere }: Pick<Table, 'table' | 'isEverywhere'>,
  { cluster }: Deployment,
): string {
  return cluster && !isEverywhere ? `${table}_local` : table;
}

export function fullName(table: string, { database }: Deployment): string {
  return `\`${database}\`.${table}`;
}

export function onCluster({ cluster }: Deployment): string {
  return cluster ? ` ON CLUSTER '${cluster}'` : '';
}

/** Undefined for no end. */
export function lifetimeOf(retentionMs: number): string | undefined {
  if (retentionMs > MAX_LIFETIME_MS) return undefined;
  return `toIntervalSecond(${Math.ceil(retentionMs / 1000)})`;
}

function tableStatements(table: Table, deployment: Deployment, retentionMs: number): string[] {
  const { columns, indexes = [], partitionBy, orderBy, expiresFrom, shardBy = 'rand()' } = table;
  const create = (name: string, parts: readonly string[]): string =>
    `CREATE TABLE IF NOT EXISTS ${fullName(name, deployment)}${onCluster(deployment)} (${parts.join(', ')})`;
  const lifetime = lifetimeOf(retentionMs);
  const ttl = expiresFrom ? lifetime && `${expiresFrom} + ${lifetime}` : table.fixedTtl;
  const settings = Object.entries({
    ...(!deployment.cluster && { non_replicated_deduplication_window: REMEMBERED_INSERTS }),
    // So neither expiry nor a new retention ever rewrites a part.
    ...(expiresFrom && { ttl_only_drop_parts: 1, materialize_ttl_recalculate_only: 1 }),
    ...table.settings,
  }).map(([name, value]) => `${name} = ${value}`);

  const stored = storedName(table, deployment);
  const clauses = [
    create(stored, [...columns, ...indexes.map((index) => `INDEX ${index}`)]),
    `ENGINE = ${engineOf(table, deployment)}`,
    partitionBy && `PARTITION BY ${partitionBy}`,
    orderBy && `ORDER BY (${orderBy})`,
    ttl && `TTL ${ttl}`,
    orderBy && settings.length > 0 && `SETTINGS ${settings.join(', ')}`,
  ];
  const statement = clauses.filter(Boolean).join('\n');
  if (stored === table.table) return [statement];
  const engine = `Distributed('${deployment.cluster}', '${deployment.database}', '${stored}', ${shardBy})`;
  return [statement, `${create(table.table, columns)}\nENGINE = ${engine}`];
}

function engineOf(
  { table, engine, isEverywhere }: Table,
  { cluster, database }: Deployment,
): string {
  const [, family, parameters] = /^(\w*MergeTree)(?:\((.*)\))?$/s.exec(engine) ?? [];
  if (!cluster || !family) return engine;
  // The default path holds a random id, so a statement that ran twice would split the replicas.
  const [shard, replica] = isEverywhere ? ['all', '{shard}-{replica}'] : ['{shard}', '{replica}'];
  const path = `/clickhouse/${cluster}/tables/${shard}/${database}/${table}`;
  return `Replicated${family}('${path}', '${replica}'${parameters ? `, ${parameters}` : ''})`;
}
