import type { Span } from '../span/span';
import { tagsOf } from '../span/tag-value';

/** Reads the tags of a span, in a test. Where a key repeats, the last value counts. */
export const TestUtils = {
  getTags(span: Span, keys?: readonly string[]): Record<string, unknown> {
    const tags = tagsOf(span.tags).filter(({ key }) => !keys || keys.includes(key));
    return Object.fromEntries(tags.map(({ key, value }) => [key, value]));
  },

  hasTags(span: Span, expected: Record<string, unknown>): boolean {
    const tags = new Map(Object.entries(TestUtils.getTags(span)));
    return Object.entries(expected).every(
      ([key, value]) => tags.has(key) && tags.get(key) === value,
    );
  },
};
