import { useEffect, useState } from 'preact/hooks';
import { apiUrl, requestJson } from './request';
import { useIsSignedOut } from './signed-out';

interface Caller {
  /** Of the token. */
  readonly name: string;
  readonly scopes: readonly string[];
  /** The server has no tokens, so nobody is signed in and everybody is an admin. */
  readonly isOpen: boolean;
}

const RETRY_MS = 10_000;

/** One answer serves the whole page, until its session ends. */
let asking: Promise<Caller | undefined> | undefined;

/** Undefined if the server does not say. */
export function askWhoCalls(): Promise<Caller | undefined> {
  return requestJson<Caller>(apiUrl('caller'), {}).catch(() => undefined);
}

/** Undefined until it is known, and while signed out. */
export function useCaller(): Caller | undefined {
  const isSignedOut = useIsSignedOut();
  const [caller, setCaller] = useState<Caller>();
  useEffect(() => {
    if (isSignedOut) {
      asking = undefined;
      return setCaller(undefined);
    }
    let isWanted = true;
    let timer: ReturnType<typeof setTimeout> | undefined;
    const learn = async (): Promise<void> => {
      asking ??= askWhoCalls();
      const answer = await asking;
      if (!answer) asking = undefined;
      if (!isWanted) return;
      if (answer) setCaller(answer);
      else timer = setTimeout(learn, RETRY_MS);
    };
    void learn();
    return () => {
      isWanted = false;
      clearTimeout(timer);
    };
  }, [isSignedOut]);
  return caller;
}
