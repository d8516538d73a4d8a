export const DECIMAL = /^-?(\d+(\.\d+)?|\.\d+)(e[+-]?\d+)?$/i;
export const LONG_INTEGER = /^-?\d{16,20}$/;

/** A bigint where a double would lose digits of a 64-bit integer. */
export function numberIn(text: string): number | bigint | undefined {
  if (!DECIMAL.test(text)) return undefined;
  return LONG_INTEGER.test(text) ? BigInt(text) : Number(text);
}
