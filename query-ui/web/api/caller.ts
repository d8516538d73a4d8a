import { useEffect, useState } from 'preact/hooks';
import { apiUrl, requestJson, useIsSignedOut } from './request';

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
  const [caller, setCaller] = useState<Caller>();
  useEffect(() => {
    if (isSignedOut) {
      pendingCaller = undefined;
      return setCaller(undefined);
    }
    let isEnabled = true;
    let timer: ReturnType<typeof setTimeout> | undefined;
    const load = async (): Promise<void> => {
      pendingCaller ??= fetchCaller();
      const answer = await pendingCaller;
      if (!answer) pendingCaller = undefined;
      if (!isEnabled) return;
      if (answer) setCaller(answer);
      else timer = setTimeout(load, RETRY_MS);
    };
    void load();
    return () => {
      isEnabled = false;
      clearTimeout(timer);
    };
  }, [isSignedOut]);
  return caller;
}
