export const DECIMAL = /^-?(\d+(\.\d+)?|\.\d+)(e[+-]?\d+)?$/i;

/** A bigint where a double would lose digits of a 64-bit integer. */
export function numberIn(text: string): number | bigint | undefined {
  if (!DECIMAL.test(text)) return undefined;
  return /^-?\d{16,20}$/.test(text) ? BigInt(text) : Number(text);
}
