import type { Connection, Parameters } from '../connection';

/** A request may have 1,000 fields, and a search more texts than that. */
const TEXTS_PER_PARAMETER = 8;
/** Past any time, duration or count that is stored. */
const FAR = 2 ** 54;

const SETTINGS = {
  precise_float_parsing: 1,
  // Enough for the longest search, with its parameters filled in.
  max_query_size: 8 * 1024 ** 2,
  max_ast_elements: 2_000_000,
  max_expanded_ast_elements: 2_000_000,
};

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
  #openTexts = { sql: '', texts: [] as string[] };

  constructor(private readonly source: Source) {}

  /** Returns the SQL that stands for the value. */
  bind(value: unknown, type: string): string {
    const name = `p${this.#count++}`;
    this.#parameters[name] = value;
    return `{${name}:${type}}`;
  }

  /** The same text always gets the same SQL. */
  text(text: string): string {
    let sql = this.#texts.get(text);
    if (sql !== undefined) return sql;
    if (this.#texts.size % TEXTS_PER_PARAMETER === 0) {
      const texts: string[] = [];
      this.#openTexts = { sql: this.bind(texts, 'Array(String)'), texts };
    }
    sql = `${this.#openTexts.sql}[${this.#openTexts.texts.push(text)}]`;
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
