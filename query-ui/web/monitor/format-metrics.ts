import { formatDuration } from '../../../analysis/format';
import type { Figures } from '../../../analysis/query-api/answers';

export const NO_VALUE = '–';

/** Some calls always fail. Below this share they are shown, but not in red. */
const FAILING_SHARE = 0.01;

/** Never rounds to none or to all: one failure in a million is still a failure. */
export function formatErrorShare(share: number): string {
  if (share > 0 && share < 0.0001) return '<0.01%';
  if (share > 0.99 && share < 1) return '>99%';
  return `${Number((share * 100).toPrecision(share < 1 ? 2 : 3))}%`;
}

export function formatLatency(microseconds: number | null): string {
  return microseconds === null ? NO_VALUE : formatDuration(microseconds);
}

export function errorShare({ calls, errors }: Pick<Figures, 'calls' | 'errors'>): number {
  return calls === 0 ? 0 : errors / calls;
}

export function isFailing(figures: Pick<Figures, 'calls' | 'errors'>): boolean {
  return errorShare(figures) >= FAILING_SHARE;
}

export interface RateUnit {
  readonly name: string;
  readonly seconds: number;
}

const UNITS: readonly RateUnit[] = [
  { name: 's', seconds: 1 },
  { name: 'min', seconds: 60 },
];
const HOUR: RateUnit = { name: 'h', seconds: 3600 };

/** More zeros would not fit on an edge of the map. */
const MIN_SHOWN = 0.001;

const COMPACT = new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 3 });

/** One unit for rates that stand side by side: the shortest in which the busiest has a call. */
export function rateUnitOf(all: readonly Pick<Figures, 'perSecond'>[]): RateUnit {
  return UNITS.find(({ seconds }) => all.some(({ perSecond }) => perSecond * seconds >= 1)) ?? HOUR;
}

export function formatRate(perSecond: number, unit: RateUnit): string {
  const calls = perSecond * unit.seconds;
  return formatCallsPer(calls < 10 ? Number(calls.toPrecision(2)) : calls, unit);
}

/** With a digit more, which an axis needs for a tick at 1.25. */
export function formatCallsPer(calls: number, { name }: RateUnit): string {
  if (calls > 0 && calls < MIN_SHOWN) return `<${MIN_SHOWN}/${name}`;
  return `${COMPACT.format(calls)}/${name}`;
}
