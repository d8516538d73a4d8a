import type { Connection, Parameters } from '../connection';

/** Past any time, duration or count that is stored. */
const FAR = 2 ** 54;

const SETTINGS = { precise_float_parsing: 1 };

export interface Source {
  readonly connection: Connection;
  readonly signal?: AbortSignal;
  /** Called with the number of rows that each query read. */
  readonly onRead?: (rows: number) => void;
}

/** Gathers the parameters of one query while its text is put together, and then runs it. */
export class Statement {
  readonly #parameters: Record<string, unknown> = {};
  readonly #texts = new Map<string, string>();
  #count = 0;

  constructor(private readonly source: Source) {}

  /** Returns the SQL that stands for the value. */
  bind(value: unknown, type: string): string {
    const name = `p${this.#count++}`;
    this.#parameters[name] = value;
    return `{${name}:${type}}`;
  }

  /** The same text always gets the same SQL. */
  text(text: string): string {
    const sql = this.#texts.get(text) ?? this.bind(text, 'String');
    this.#texts.set(text, sql);
    return sql;
  }

  traceId(hex: string): string {
    return `toFixedString(unhex(${this.text(hex)}), 16)`;
  }

  async rows<Row>(sql: string, named?: Parameters): Promise<Row[]> {
    const { connection, signal, onRead } = this.source;
    const options = { signal, settings: SETTINGS };
    const answer = await connection.query<Row>(sql, { ...this.#parameters, ...named }, options);
    onRead?.(answer.readRows);
    return answer.rows;
  }

  /** See `Connection.bytes`. */
  bytes(sql: string, named?: Parameters, maxBytes?: number): Promise<Buffer> {
    const { connection, signal } = this.source;
    return connection.bytes(sql, { ...this.#parameters, ...named }, { signal, maxBytes });
  }
}

/** A range test on an integer. Both ends are inclusive, and may be infinite. */
export function isBetween(sql: string, least: number, most: number): string {
  const digits = (number: number): bigint => BigInt(Math.max(-FAR, Math.min(FAR, number)));
  return `(${sql} BETWEEN ${digits(Math.ceil(least))} AND ${digits(Math.floor(most))})`;
}

/** A part that repeats is left out. */
export function joined(type: 'all' | 'any', parts: readonly string[]): string {
  if (parts.length === 0) return type === 'all' ? 'true' : 'false';
  return `(${[...new Set(parts)].join(type === 'all' ? ' AND ' : ' OR ')})`;
}
