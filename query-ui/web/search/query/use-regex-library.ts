import { provideRegexLibrary } from '../../../../query-language/regex';
import { type RequestState, useRequest } from '../../api/use-request';

/** Loads the library once a query may need it. Until `value` is true, an expression matches nothing. */
export function useRegexLibrary(query: string): RequestState<boolean> {
  const isNeeded = /[=!]~/.test(query);
  return useRequest(String(isNeeded), async () => {
    if (isNeeded) provideRegexLibrary(await import('re2js'));
    return isNeeded;
  });
}
