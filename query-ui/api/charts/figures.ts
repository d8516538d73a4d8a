import { MINUTE_US, type Minutes, type Tally } from '../../../analysis/graph/chart-types';
import type { Figures } from '../../../analysis/query-api/answers';

/** A rate over the first instants of a minute would be mostly chance. */
const LEAST_SECONDS = 10;

export function figuresOf({ calls, errors, quantilesUs }: Tally, minutes: Minutes): Figures {
  const [p50Us = null, p95Us = null, p99Us = null] = quantilesUs;
  return { calls, errors, perSecond: perSecond(calls, minutes), p50Us, p95Us, p99Us };
}

/** Of a stretch that is under way, only the part that has passed counts. */
export function perSecond(calls: number, { fromMinute, toMinute }: Minutes): number {
  if (calls === 0) return 0;
  const [fromUs, toUs, nowUs] = [fromMinute * MINUTE_US, toMinute * MINUTE_US, Date.now() * 1000];
  const seconds = ((nowUs >= fromUs && nowUs < toUs ? nowUs : toUs) - fromUs) / 1e6;
  return Number((calls / Math.max(LEAST_SECONDS, seconds)).toPrecision(4));
}
