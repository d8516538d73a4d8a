// A bigint goes to and from its 32-bit halves through memory, which allocates no temporaries.
const scratch = new DataView(new ArrayBuffer(8));

export function signed64(high: number, low: number): bigint {
  scratch.setInt32(0, high);
  scratch.setInt32(4, low);
  return scratch.getBigInt64(0);
}

export function high32(value: bigint): number {
  scratch.setBigInt64(0, value);
  return scratch.getInt32(0);
}

export function low32(value: bigint): number {
  scratch.setBigInt64(0, value);
  return scratch.getInt32(4);
}

/** The high half of a safe integer, in two's complement. The low half is `value | 0`. */
export function highOfNumber(value: number): number {
  return Math.floor(value / 2 ** 32) | 0;
}
