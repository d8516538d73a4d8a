import { isPromise } from 'node:util/types';
import type { CallWatcher } from '../hooks';

/** Watches a handler or a middleware, and tells `fail` what it throws or rejects with. */
export function reportingErrors(fail: (error: unknown) => void): CallWatcher {
  return {
    threw: fail,
    // The derived promise is the one returned, so a rejection that nobody handles is still reported.
    returned: (result: unknown) =>
      isPromise(result)
        ? result.then(undefined, (error) => {
            fail(error);
            throw error;
          })
        : undefined,
  };
}
