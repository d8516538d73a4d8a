import { randomFillSync } from 'node:crypto';

const pool = new Int32Array(2048);
let next = pool.length;

/** 32 random bits, never all zero: a zero id means "none" in every format. */
export function randomWord(): number {
  if (next === pool.length) {
    randomFillSync(pool);
    next = 0;
  }
  return pool[next++] || 1;
}
