import { formatDuration } from '../../../analysis/format';
import type { Figures } from '../../../analysis/query-api/answers';

export const NO_FIGURE = '–';

/** Some calls always fail. Below this share they are told, but nothing turns red. */
const FAILING_SHARE = 0.01;

/** Never rounds to none or to all: one failure in a million is still a failure. */
export function formatErrorShare(share: number): string {
  if (share > 0 && share < 0.0001) return '<0.01%';
  if (share > 0.99 && share < 1) return '>99%';
  return `${Number((share * 100).toPrecision(share < 1 ? 2 : 3))}%`;
}

export function formatLatency(microseconds: number | null): string {
  return microseconds === null ? NO_FIGURE : formatDuration(microseconds);
}

export function errorShare({ calls, errors }: Pick<Figures, 'calls' | 'errors'>): number {
  return calls === 0 ? 0 : errors / calls;
}

export function isFailing(figures: Pick<Figures, 'calls' | 'errors'>): boolean {
  return errorShare(figures) >= FAILING_SHARE;
}
