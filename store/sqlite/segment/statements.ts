import type { Database, Statement } from 'better-sqlite3';

export type Statements<Queries> = { readonly [Name in keyof Queries]: Statement };

export function prepareAll<Queries extends Record<string, string>>(
  database: Database,
  queries: Queries,
): Statements<Queries> {
  const prepared = Object.entries(queries).map(([name, sql]) => [name, database.prepare(sql)]);
  return Object.fromEntries(prepared);
}
