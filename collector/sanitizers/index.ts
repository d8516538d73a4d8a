import type { Span } from '../../proto/span';
import { fillEmptyNames } from './empty-names';
import { capFarFutureTimes } from './far-future';
import { fillMissingStart } from './missing-start';
import { floorNegativeDuration } from './negative-duration';

/** The repairs, in order. Each changes the span in place, and none drops it. */
export function sanitize(span: Span): void {
  fillEmptyNames(span);
  fillMissingStart(span);
  capFarFutureTimes(span);
  floorNegativeDuration(span);
}
