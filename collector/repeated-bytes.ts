import type { Span } from '../proto/span';
import { weightOfResource, weightOfScope } from '../proto/span-weight';
import { TooLargeError } from '../proto/too-large-error';

/** About how many spans share one copy of their resource and scope in a store. */
const SPANS_PER_COPY = 512;

/**
 * A request has each resource and scope once, but a store repeats them. One of 8 MB ahead of 250,000
 * tiny spans would become 4 GB. Throws if the copies would take more than `maxBytes`.
 */
export function checkRepeatedBytes(spans: readonly Span[], maxBytes: number): void {
  let bytes = 0;
  for (let index = 1; index < spans.length; index++) {
    const { resource, scope } = spans[index];
    const previous = index % SPANS_PER_COPY === 0 ? undefined : spans[index - 1];
    if (resource !== previous?.resource) bytes += weightOfResource(resource);
    if (scope !== previous?.scope) bytes += weightOfScope(scope);
    if (bytes > maxBytes)
      throw new TooLargeError('too many spans share a very large resource or scope');
  }
}
