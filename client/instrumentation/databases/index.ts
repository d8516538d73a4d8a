import type { Library } from '../library';
import { betterSqlite3 } from './better-sqlite3';

export const DATABASES: readonly Library[] = [betterSqlite3];
