import { formatCount } from '../format';
import { type EnvironmentGaps, OTHERS } from './chart-types';

/** What an answer with a graph or a chart says about its caps. */
export interface Caps {
  readonly servicesLeftOut?: number;
  readonly spansInOthers?: number;
  readonly callsInOthers?: number;
}

/** The sentences that every surface shows beside such an answer. None if nothing was capped. */
export function capNotes({ servicesLeftOut, spansInOthers, callsInOthers }: Caps): string[] {
  const inOthers = (count: number, noun: string, names: string): string =>
    `There are too many ${names} to count each. The least busy, with ${formatCount(count, noun)} in all, ` +
    `count as ${OTHERS}, so a figure for one of those may be missing or too low.`;
  return [
    servicesLeftOut &&
      `Left out: ${formatCount(servicesLeftOut, 'service')} with no edge, and fewer spans than these.`,
    spansInOthers && inOthers(spansInOthers, 'span', 'services or operations'),
    callsInOthers && inOthers(callsInOthers, 'call', 'nodes or edges'),
  ].filter((note): note is string => typeof note === 'string');
}

/** The `notes` of an answer about one environment, from `Chart.environmentGaps`. */
export function environmentNotes(gaps: EnvironmentGaps | undefined): string[] {
  const { spansBeforeUpgrade = 0, spansInOthers = 0 } = gaps ?? {};
  return [
    spansBeforeUpgrade &&
      `Left out: ${formatCount(spansBeforeUpgrade, 'span')} from before Spanline was upgraded to count by environment. ` +
        'Some may be of this environment. The figures for all environments include them.',
    spansInOthers &&
      `There are too many environments to count each. The least busy, with ${formatCount(spansInOthers, 'span')} in all, ` +
        `count as ${OTHERS}, so the figures for this one may be too low.`,
  ].filter((note): note is string => typeof note === 'string');
}
