import { apiUrl, requestJson, useIsSignedOut } from './request';
import { usePolling, useRequest } from './use-request';

interface Caller {
  /** Of the token. */
  readonly name: string;
  readonly scopes: readonly string[];
  /** The server has no tokens, so nobody is signed in and everybody is an admin. */
  readonly isOpen: boolean;
}

const RETRY_MS = 10_000;

/** One answer serves the whole page, until its session ends. */
let pendingCaller: Promise<Caller | undefined> | undefined;

/** Undefined if the server does not say. */
export function fetchCaller(): Promise<Caller | undefined> {
  return requestJson<Caller>(apiUrl('caller'), {}).catch(() => undefined);
}

/** Undefined until it is known, and while signed out. */
export function useCaller(): Caller | undefined {
  const isSignedOut = useIsSignedOut();
  const request = useRequest(String(isSignedOut), async () => {
    if (isSignedOut) pendingCaller = undefined;
    else pendingCaller ??= fetchCaller();
    const caller = await pendingCaller;
    if (!caller) pendingCaller = undefined;
    return caller;
  });
  usePolling(request, RETRY_MS, !isSignedOut && !request.value);
  return request.value;
}
