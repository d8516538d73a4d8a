import type { Figures } from '../../../analysis/query-api/answers';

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
const LEAST_SHOWN = 0.001;

const COMPACT = new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 3 });

/** One unit for rates that stand side by side: the shortest in which the busiest has a call. */
export function rateUnitOf(all: readonly Pick<Figures, 'perSecond'>[]): RateUnit {
  return UNITS.find(({ seconds }) => all.some(({ perSecond }) => perSecond * seconds >= 1)) ?? HOUR;
}

export function formatRate(perSecond: number, unit: RateUnit): string {
  const calls = perSecond * unit.seconds;
  return formatCallsPer(calls < 10 ? Number(calls.toPrecision(2)) : calls, unit);
}

/** With a digit more, which an axis needs for a mark at 1.25. */
export function formatCallsPer(calls: number, { name }: RateUnit): string {
  if (calls > 0 && calls < LEAST_SHOWN) return `<${LEAST_SHOWN}/${name}`;
  return `${COMPACT.format(calls)}/${name}`;
}
