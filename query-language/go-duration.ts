const NANOSECONDS: Record<string, number> = {
  ns: 1,
  us: 1e3,
  µs: 1e3, // the micro sign
  μs: 1e3, // the Greek letter
  ms: 1e6,
  s: 1e9,
  m: 60e9,
  h: 3600e9,
};

/** Parses a duration in Go's format (`1.5s`, `1m30s`) as microseconds, or returns undefined. */
export function parseGoDurationUs(text: string): number | undefined {
  if (text === '0') return 0;
  const part = /(\d+(?:\.\d*)?|\.\d+)(ns|us|µs|μs|ms|s|m|h)/y;
  let nanoseconds = 0;
  do {
    const match = part.exec(text);
    if (!match) return undefined;
    nanoseconds += Math.round(Number(match[1]) * NANOSECONDS[match[2]]);
  } while (part.lastIndex < text.length);
  return nanoseconds / 1000;
}
