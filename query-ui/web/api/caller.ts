import { apiUrl, requestJson, useIsSignedOut } from './request';
import { useRequest } from './use-request';

interface Caller {
  /** Of the token. */
  readonly name: string;
  readonly scopes: readonly string[];
  /** The server has no tokens, so nobody is signed in and everybody is an admin. */
  readonly isOpen: boolean;
}

/** One answer serves the whole page, until its session ends. */
let pendingCaller: Promise<Caller> | undefined;

export function fetchCaller(): Promise<Caller> {
  return requestJson<Caller>(apiUrl('caller'), {});
}

/** Undefined until it is known, and while signed out. */
export function useCaller(): Caller | undefined {
  const isSignedOut = useIsSignedOut();
  return useRequest(String(isSignedOut), async () => {
    if (isSignedOut) pendingCaller = undefined;
    else pendingCaller ??= fetchCaller();
    return pendingCaller?.catch((error) => {
      pendingCaller = undefined;
      throw error;
    });
  }).value;
}
