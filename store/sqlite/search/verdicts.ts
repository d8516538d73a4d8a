export interface Verdicts {
  any(): boolean;
  of(number: number): boolean;
}

/** Judges each number of a range at most once, and only when asked. Any other number fails. */
export function verdicts(first: number, end: number, judge: (number: number) => boolean): Verdicts {
  const known = new Int8Array(end - first);
  const of = (number: number): boolean => {
    if (number < first || number >= end) return false;
    known[number - first] ||= judge(number) ? 1 : -1;
    return known[number - first] > 0;
  };
  const any = (): boolean => {
    for (let number = first; number < end; number++) if (of(number)) return true;
    return false;
  };
  return { of, any };
}
