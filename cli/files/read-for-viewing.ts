import { sanitizeSpan } from '../../collector/processors/sanitize';
import type { ReadTraceFile } from '../../query-ui/api/file/route';
import { BrokenFile } from './read/broken-file';
import { readSpans } from './read/read-spans';
import type { SpanConsumer } from './read/span-sink';

/** The readers of `spanline import`, followed by the repairs that a collector would make. */
export const readForViewing: ReadTraceFile = async (file, into, watch) => {
  const sink: SpanConsumer = {
    async add(span) {
      sanitizeSpan(span);
      into.add(span);
    },
    reject: (count, reason) => into.reject(count, reason),
  };
  try {
    await readSpans(file, sink, watch);
    return undefined;
  } catch (error) {
    if (error instanceof BrokenFile) return error.message;
    throw error;
  }
};
