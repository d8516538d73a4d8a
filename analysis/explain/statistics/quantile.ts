/** The value that this share of the numbers lies below; 0 when there are none. */
export function quantile(numbers: readonly number[], share: number): number {
  return Float64Array.from(numbers).sort()[Math.floor((numbers.length - 1) * share)] ?? 0;
}
