import type { Span } from '../../proto/span';
import { addWarning } from '../../proto/warnings';

export function floorNegativeDuration(span: Span): void {
  if (span.endTimeNs >= span.startTimeNs) return;
  addWarning(
    span,
    span.endTimeNs === 0n
      ? 'The span has no end time, so its duration was set to 0.'
      : `The span ended ${span.startTimeNs - span.endTimeNs} ns before it started, ` +
          'so its duration was set to 0.',
  );
  span.endTimeNs = span.startTimeNs;
}
