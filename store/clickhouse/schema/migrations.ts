import { CHART_SCHEMA } from '../charts/schema';
import { SAMPLING_SCHEMA } from '../sampling/schema';
import { SEARCH_SCHEMA } from '../search/schema';
import type { Declaration, Table } from './declarations';
import { LOOKUP_SCHEMA } from './lookups';
import { SPAN_SCHEMA } from './spans';

/** The first makes version 1. One that has been released never changes: add another. */
export const MIGRATIONS: readonly (readonly Declaration[])[] = [
  [...SPAN_SCHEMA, ...LOOKUP_SCHEMA, ...SEARCH_SCHEMA, ...CHART_SCHEMA, ...SAMPLING_SCHEMA],
];

export const TABLES = MIGRATIONS.flat().filter((each): each is Table => 'table' in each);
