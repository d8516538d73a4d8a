import { randomFillSync } from 'node:crypto';
import { hex64 } from '../../proto/ids';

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

/** An id of bytes or of hex digits, in `digits` digits. One that is neither, or too long, is zero. */
export function paddedId(id: unknown, digits: number): string {
  const text = id instanceof Uint8Array ? Buffer.from(id).toString('hex') : id;
  const usable = typeof text === 'string' && text.length <= digits && /^[\da-f]*$/i.test(text);
  return (usable ? text : '').padStart(digits, '0');
}

export function idText(high: number, low: number): string | null {
  return (high | low) === 0 ? null : hex64(high, low);
}

export function idBytes(text: string | null): Buffer | null {
  return text === null ? null : Buffer.from(text, 'hex');
}
