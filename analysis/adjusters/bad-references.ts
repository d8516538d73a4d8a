import { ZERO_SPAN_ID, ZERO_TRACE_ID } from '../../proto/ids';
import type { Link, Span } from '../../proto/span';
import { warn } from './span-lists';

/**
 * Drops the references that can lead nowhere, which tracers make from an empty context. A parent
 * that is missing is not one of them: it may yet arrive.
 */
export function dropBadReferences(spans: Span[]): Span[] {
  for (const span of spans) {
    if (span.links.every(leadsSomewhere)) continue;
    const kept = span.links.filter(leadsSomewhere);
    const dropped = span.links.length - kept.length;
    span.links = kept;
    warn(
      span,
      `${dropped === 1 ? 'A reference' : `${dropped} references`} with an id of zero ${dropped === 1 ? 'was' : 'were'} left out.`,
    );
  }
  return spans;
}

function leadsSomewhere({ traceId, spanId }: Link): boolean {
  return traceId !== '' && traceId !== ZERO_TRACE_ID && spanId !== '' && spanId !== ZERO_SPAN_ID;
}
