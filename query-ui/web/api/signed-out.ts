import { useLayoutEffect, useState } from 'preact/hooks';

let isSignedOut = false;
const watchers = new Set<(isSignedOut: boolean) => void>();

/** Hears of each answer. It may turn false again, after a sign-in in another tab. */
export function noteSignedOut(isNow: boolean): void {
  if (isNow === isSignedOut) return;
  isSignedOut = isNow;
  for (const watcher of watchers) watcher(isNow);
}

export function useIsSignedOut(): boolean {
  const [value, setValue] = useState(isSignedOut);
  useLayoutEffect(() => {
    watchers.add(setValue);
    return () => void watchers.delete(setValue);
  }, []);
  return value;
}
