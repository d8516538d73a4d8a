import type { Library } from '../library';
import { betterSqlite3 } from './better-sqlite3';
import { pg } from './pg';
import { ioredis } from './redis/ioredis';

export const DATABASES: readonly Library[] = [betterSqlite3, pg, ioredis];
