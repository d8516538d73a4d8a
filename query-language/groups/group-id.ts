import { essenceOf } from './statement-shape';

/*
 * A group's id is a hash of what its members share. Links and alerts keep these ids, so the hash must
 * not change.
 */

export function errorGroupId(service: string, operation: string, signature: string): string {
  return hashOf(`${service.length} ${service}${operation.length} ${operation}${signature}`);
}

export function statementGroupId(shape: string): string {
  return hashOf(essenceOf(shape));
}

/** 16 hex digits, from two 32-bit hashes that are mixed with each other. */
function hashOf(text: string): string {
  let [high, low] = [0x811c9dc5, 0x9e3779b9];
  for (let at = 0; at < text.length + 4; at++) {
    const code = at < text.length ? text.charCodeAt(at) : at;
    high = Math.imul(high ^ code, 0x21f0aaad) + low;
    high ^= high >>> 15;
    low = Math.imul(low ^ high, 0x735a2d97);
    low ^= low >>> 13;
  }
  return [high, low].map((word) => (word >>> 0).toString(16).padStart(8, '0')).join('');
}
