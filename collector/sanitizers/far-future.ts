import type { Span } from '../../proto/span';
import { addWarning } from '../../proto/warnings';
import { LATEST_TIME_NS } from '../../store/store';

/** Such times come from a sender that mixes up its units, or lets a negative number wrap. */
export function capFarFutureTimes(span: Span): void {
  if (span.startTimeNs > LATEST_TIME_NS) {
    warn(span, 'start', span.startTimeNs);
    span.startTimeNs = LATEST_TIME_NS;
  }
  if (span.endTimeNs > LATEST_TIME_NS) {
    warn(span, 'end', span.endTimeNs);
    span.endTimeNs = span.startTimeNs;
  }
  let warned = false;
  for (const event of span.events) {
    if (event.timeNs <= LATEST_TIME_NS) continue;
    if (!warned) warn(span, 'event', event.timeNs);
    warned = true;
    event.timeNs = span.startTimeNs;
  }
}

function warn(span: Span, which: string, timeNs: bigint): void {
  addWarning(span, `The ${which} time, ${timeNs} ns, is past the year 2255 and was replaced.`);
}
