import type { Library } from '../library';
import { betterSqlite3 } from './better-sqlite3';
import { knex } from './knex';
import { mongodb } from './mongodb/mongodb';
import { mysql2 } from './mysql2';
import { pg } from './postgresql/pg';
import { postgres } from './postgresql/postgres';
import { prisma } from './prisma';
import { ioredis } from './redis/ioredis';
import { nodeRedis } from './redis/node-redis';

export const DATABASES: readonly Library[] = [
  ...[betterSqlite3, pg, postgres, mysql2, mongodb, ioredis, nodeRedis],
  // These make no queries of their own, and only need help with their pool or their context.
  ...[knex, prisma],
];
