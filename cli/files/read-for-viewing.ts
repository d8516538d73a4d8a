import type { ReadTraceFile } from '../../query-ui/api/file/route';
import { BrokenFile } from './read/broken-file';
import { readSpans } from './read/read-spans';

/** The readers of `spanline import`, as the query server takes them. */
export const readForViewing: ReadTraceFile = async (file, into, watch) => {
  try {
    await readSpans(file, into, watch);
    return undefined;
  } catch (error) {
    if (error instanceof BrokenFile) return error.message;
    throw error;
  }
};
