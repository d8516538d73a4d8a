import { hexToInt32 } from '../../proto/ids';

/**
 * Head samplers compare some of the id's bits with a threshold, so in the traces that arrive those
 * bits are not uniform. This mixes them all. Collectors of different versions must agree on it.
 */
export function hashOfId(id: string): number {
  let hash = 0x9e3779b9;
  for (let offset = 0; offset < 32; offset += 8) hash = mix(hash ^ hexToInt32(id, offset));
  return hash;
}

/** Each bit of the result depends on every bit of the value. */
export function mix(value: number): number {
  let hash = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return (hash ^ (hash >>> 16)) >>> 0;
}
