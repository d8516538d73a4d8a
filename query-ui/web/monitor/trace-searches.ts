import { OTHERS } from '../../../analysis/graph/chart-types';
import { fieldTermOf } from '../../../query-language/print';
import type { Field } from '../../../query-language/tokens';
import { searchPath } from '../navigation/routes';
import { fixedRange } from '../time/time-range';

/** Which of the traces behind a metric to show. */
export type Aspect = 'all' | 'failed' | 'slowest';

/** The end is not included. */
export interface Interval {
  readonly startUs: number;
  readonly endUs: number;
}

/**
 * Metrics are counted by whole minutes, so the search takes the same ones, and not the range that
 * was asked for.
 * @param query for the failed ones, it must have no `OR` outside parentheses
 */
export function tracesSearchPath(
  query: string,
  { startUs, endUs }: Interval,
  aspect: Aspect,
): string {
  return searchPath({
    q: aspect === 'failed' ? `${query} error=true`.trim() : query,
    ...fixedRange(startUs, endUs - 1),
    sort: aspect === 'slowest' ? 'slowest' : undefined,
  });
}

/** Empty where any name will do. */
export function nameTerm(field: Field, name: string | undefined): string {
  return name === undefined || name === OTHERS ? '' : fieldTermOf(field, name);
}
