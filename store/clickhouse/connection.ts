import { randomUUID } from 'node:crypto';
import { Agent } from 'node:https';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import type { ClickHouseClient, ClickHouseSettings } from '@clickhouse/client';
import type { ClickHouseAddress } from './address';
import { toClickHouseError } from './errors';
import { fitIntoRequest, type Parameters } from './parameters';
import { localName } from './schema/declarations';

export type { Parameters };

type Settings = Readonly<Record<string, string | number>>;

export interface QueryOptions {
  /** Ends the query on the server too. The call then rejects with the signal's reason. */
  readonly signal?: AbortSignal;
  /** Overrides the default settings, such as `max_execution_time`. */
  readonly settings?: Settings;
}

const MAX_CONNECTIONS = 16;
const MAX_SECONDS = 60;
/** What a statement may grow by: a format's name, or its parameters on the way to a shard. */
const SPARE_QUERY_BYTES = 8 * 1024 ** 2;
const INSERT_QUERY_BYTES = 256 * 1024;
const BOUNDS: Settings = {
  max_execution_time: MAX_SECONDS,
  max_memory_usage: 2 * 1024 ** 3,
  // Enough for the longest search.
  max_ast_elements: 2_000_000,
  max_expanded_ast_elements: 2_000_000,
  // Otherwise a failure could come after the status 200, in the middle of the rows.
  wait_end_of_query: 1,
};
const READING: Settings = {
  ...BOUNDS,
  readonly: 2,
  cancel_http_readonly_queries_on_client_close: 1,
  output_format_json_quote_64bit_integers: 0,
};
const WRITING: Settings = {
  ...BOUNDS,
  // The answer must mean that the rows are in their table, on whichever shard.
  async_insert: 0,
  distributed_foreground_insert: 1,
  insert_deduplicate: 1,
  deduplicate_blocks_in_dependent_materialized_views: 1,
};

/**
 * Every request to ClickHouse goes through here, bounded in time and memory. Tables are named without
 * their database. Every method throws `ClickHouseError`.
 */
export class Connection {
  readonly #client: ClickHouseClient;

  constructor(readonly address: ClickHouseAddress) {
    const { createClient, ClickHouseLogLevel } =
      require('@clickhouse/client') as typeof import('@clickhouse/client');
    const { origin, username, password, database, ca } = address;
    this.#client = createClient({
      url: origin,
      username,
      password,
      database,
      application: 'spanline',
      request_timeout: (MAX_SECONDS + 5) * 1000,
      max_open_connections: MAX_CONNECTIONS,
      log: { level: ClickHouseLogLevel.OFF },
      // The client's `tls` option sends the password in a raw header, which works only for ASCII.
      ...(ca && { http_agent: new Agent({ ca, keepAlive: true, maxSockets: MAX_CONNECTIONS }) }),
    });
  }

  /** For a subquery or a join that stays on each shard. Without a cluster it is the table itself. */
  local(table: string): string {
    return localName(table, this.address);
  }

  /** 64-bit integers come as numbers, so select one that may pass 2^53 with `toString`. */
  async rows<Row>(sql: string, parameters?: Parameters, options?: QueryOptions): Promise<Row[]> {
    return (await this.query<Row>(sql, parameters, options)).rows;
  }

  /** Like `rows`, and also says how many rows of its tables the server read. */
  query<Row>(
    sql: string,
    parameters?: Parameters,
    options: QueryOptions = {},
  ): Promise<{ rows: Row[]; readRows: number }> {
    return this.attempt(options.signal, async () => {
      const request = requestOf(sql, parameters, READING, options);
      const result = await this.#client.query({ ...request, format: 'JSONEachRow' });
      const summary = JSON.parse(String(result.response_headers['x-clickhouse-summary'] ?? '{}'));
      return { rows: await result.json<Row>(), readRows: Number(summary.read_rows ?? 0) };
    });
  }

  /** The rows in RowBinary. It stops reading once it has more than `maxBytes`, perhaps in a row. */
  bytes(
    sql: string,
    parameters: Parameters,
    options: QueryOptions & { readonly maxBytes?: number } = {},
  ): Promise<Buffer> {
    return this.attempt(options.signal, async () => {
      const request = requestOf(`${sql}\nFORMAT RowBinary`, parameters, READING, options);
      const chunks: Buffer[] = [];
      let bytesLeft = options.maxBytes ?? Number.POSITIVE_INFINITY;
      for await (const chunk of (await this.#client.exec(request)).stream) {
        chunks.push(chunk);
        bytesLeft -= chunk.length;
        if (bytesLeft < 0) break;
      }
      return Buffer.concat(chunks);
    });
  }

  /** A statement that changes something. */
  async command(sql: string, parameters?: Parameters, options: QueryOptions = {}): Promise<void> {
    // Without a token, an insert of the same rows as an earlier one would be dropped.
    const settings = { ...WRITING, insert_deduplication_token: randomUUID() };
    const request = requestOf(sql, parameters, settings, options);
    await this.attempt(options.signal, () => this.#client.command(request));
  }

  /**
   * @param sql ends with the format of the data, as in `INSERT INTO t FORMAT RowBinary`
   * @param token of several inserts with the same one, a table keeps the first
   */
  async insert(
    sql: string,
    data: readonly Uint8Array[],
    token: string = randomUUID(),
    options: QueryOptions = {},
  ): Promise<void> {
    // The server reads ahead into the data by `max_query_size`.
    const settings = { insert_deduplication_token: token, max_query_size: INSERT_QUERY_BYTES };
    const request = requestOf(sql, undefined, { ...WRITING, ...settings }, options);
    await this.attempt(options.signal, async () => {
      const values = Readable.from(data, { objectMode: false });
      const body = await text((await this.#client.exec({ ...request, values })).stream);
      // Success has an empty body. Anything else is an error after the status 200, or a proxy's page.
      if (body.trim() !== '') throw new Error(body);
    });
  }

  close(): Promise<void> {
    return this.#client.close();
  }

  protected async attempt<Result>(
    signal: AbortSignal | undefined,
    send: () => Promise<Result>,
  ): Promise<Result> {
    signal?.throwIfAborted();
    try {
      return await send();
    } catch (error) {
      signal?.throwIfAborted();
      throw toClickHouseError(error, this.address);
    }
  }
}

function requestOf(
  statement: string,
  values: Parameters | undefined,
  defaults: Settings,
  { signal, settings }: QueryOptions = {},
) {
  const { sql, parameters } = fitIntoRequest(statement, values);
  const size: Settings = { max_query_size: Buffer.byteLength(sql) + SPARE_QUERY_BYTES };
  return {
    query: sql,
    query_params: parameters,
    abort_signal: signal,
    clickhouse_settings: { ...defaults, ...size, ...settings } as ClickHouseSettings,
  };
}
