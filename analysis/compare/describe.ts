import { sumOf } from '../aggregate';
import { formatDuration, formatShare } from '../format';
import { durationUsOf } from '../span-facts';
import type { CallPath } from './call-paths';
import type { Comparison } from './compare';

/** Of the causes, and of the added or the removed paths. */
export const MAX_LISTED = 5;

export function summaryOfComparison({ roots, differenceUs }: Comparison): string {
  if (differenceUs === 0) return 'B took as long as A';
  const [sizeUs, baseUs] = [Math.abs(differenceUs), durationUsOf(roots.a)];
  const share = baseUs > 0 ? ` (${formatShare(sizeUs / baseUs)})` : '';
  return `B took ${formatDuration(sizeUs)}${share} ${differenceUs > 0 ? 'longer' : 'less'} than A`;
}

interface MainCauses {
  readonly listed: readonly CallPath[];
  readonly otherCount: number;
  /** With those listed, it adds up to the whole difference. */
  readonly othersUs: number;
}

export function mainCauses({ causes, differenceUs }: Comparison): MainCauses {
  const listed = causes.slice(0, MAX_LISTED);
  const othersUs = differenceUs - sumOf(listed, (path) => path.differenceUs);
  return { listed, otherCount: causes.length - listed.length, othersUs };
}

export function formatCallPath(path: CallPath, paths: readonly CallPath[]): string {
  const { service, operation, parent } = path;
  return `${service}: ${operation}${parent === undefined ? '' : `, under ${paths[parent].operation}`}`;
}

export function formatDifference(us: number): string {
  return us === 0 ? '0' : `${us > 0 ? '+' : ''}${formatDuration(us)}`;
}
