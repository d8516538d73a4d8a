export const QUICK_FLAG = '--quick';
export const isQuick = process.argv.includes(QUICK_FLAG);

/** A count of rounds, spans or seconds: for the full form, and for the quick one. */
export function sized<Size>(full: Size, quick: Size): Size {
  return isQuick ? quick : full;
}
