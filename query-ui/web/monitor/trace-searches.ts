import { searchPath } from '../navigation/routes';
import { fixedRange } from '../time/time-range';

/** Which of the traces behind a figure are wanted. */
export type Aspect = 'all' | 'failed' | 'slowest';

/** The end is not included. */
export interface Stretch {
  readonly startUs: number;
  readonly endUs: number;
}

/**
 * Figures are counted by whole minutes, so the search takes the same ones, and not the range that
 * was asked for.
 * @param query must have no `OR` outside parentheses
 */
export function tracesBehind(query: string, { startUs, endUs }: Stretch, aspect: Aspect): string {
  return searchPath({
    q: aspect === 'failed' ? `${query} error=true`.trim() : query,
    ...fixedRange(startUs, endUs - 1),
    sort: aspect === 'slowest' ? 'slowest' : undefined,
  });
}
