/** Jaeger's parameters. `start` and `end` are epoch microseconds, and outrank `lookback`. */
export type TimeRange = {
  readonly lookback: string;
  readonly start: string;
  readonly end: string;
};

export const ANY_TIME = 'all';
export const ANY_RANGE: TimeRange = { lookback: ANY_TIME, start: '', end: '' };
export const LOOKBACKS = ['5m', '15m', '1h', '6h', '24h', '2d', '7d'];

const UNITS: Record<string, { name: string; seconds: number }> = {
  m: { name: 'minute', seconds: 60 },
  h: { name: 'hour', seconds: 3600 },
  d: { name: 'day', seconds: 86_400 },
  w: { name: 'week', seconds: 604_800 },
};

export function parseLookback(text: string): { us: number; label: string } | undefined {
  if (text === ANY_TIME) return { us: Number.POSITIVE_INFINITY, label: 'Any time' };
  const match = /^([1-9]\d{0,5})([mhdw])$/.exec(text);
  if (!match) return undefined;
  const count = Number(match[1]);
  const { name, seconds } = UNITS[match[2]];
  return {
    us: count * seconds * 1e6,
    label: count === 1 ? `Last ${name}` : `Last ${count} ${name}s`,
  };
}

/** An invalid range falls back to the default, which the picker then shows. */
export function readRange(parameters: URLSearchParams, defaultLookback: string): TimeRange {
  const [start, end] = ['start', 'end'].map(
    (name) => /^\d{1,16}$/.exec(parameters.get(name) ?? '')?.[0] ?? '',
  );
  if (start || end) return { lookback: '', start, end };
  const lookback = parameters.get('lookback') ?? '';
  return { lookback: parseLookback(lookback) ? lookback : defaultLookback, start, end };
}

export function fixedRange(startUs: number, endUs: number): TimeRange {
  const start = String(Math.max(0, Math.floor(startUs)));
  return { lookback: '', start, end: String(Math.max(0, Math.ceil(endUs))) };
}

export function isFixed({ start, end }: TimeRange): boolean {
  return start !== '' || end !== '';
}

/** A lookback leaves the end open: the server's clock knows better when "now" is. */
export function boundsOf(range: TimeRange, nowMs: number): { start: string; end: string } {
  if (isFixed(range)) return { start: range.start || '0', end: range.end };
  const lookbackUs = parseLookback(range.lookback)?.us ?? Number.POSITIVE_INFINITY;
  return { start: String(Math.max(0, nowMs * 1000 - lookbackUs)), end: '' };
}

const REFRESH_MS = 10_000;

/** How long counts stay current: those of a range that is over do not change. */
export function refreshMsOf({ end }: TimeRange): number | undefined {
  return end === '' || Number(end) > Date.now() * 1000 ? REFRESH_MS : undefined;
}

/** The part of a range between two times. */
export function narrowedRange(range: TimeRange, startUs: number, endUs: number): TimeRange {
  const { start, end } = boundsOf(range, Date.now());
  const within = (us: number): number =>
    Math.min(Math.max(us, Number(start)), Number(end || Infinity));
  return fixedRange(within(startUs), within(endUs));
}
