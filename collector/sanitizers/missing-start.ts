import type { Span } from '../../proto/span';
import { lacks, startAt } from '../../proto/zipkin/conventions';

/**
 * Zipkin lets a span come with no time at all. Stored in 1970, no search would find it, so its
 * arrival stands in. It stays marked, and is shown beside its relatives when it has any.
 */
export function fillMissingStart(span: Span): void {
  if (span.startTimeNs === 0n && lacks(span, 'timestamp')) {
    startAt(span, BigInt(Date.now()) * 1_000_000n);
  }
}
