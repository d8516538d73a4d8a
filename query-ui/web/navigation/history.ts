import { useLayoutEffect, useState } from 'preact/hooks';

export interface Visit {
  readonly path: string;
  readonly parameters: URLSearchParams;
  /** New on every navigation, even to the same address; the same again after Back. */
  readonly key: string;
}

const NAVIGATED = 'spanline:navigated';

export function useVisit(): Visit {
  const [visit, setVisit] = useState(currentVisit);
  useLayoutEffect(() => {
    const update = (): void => setVisit(currentVisit());
    addEventListener('popstate', update);
    addEventListener(NAVIGATED, update);
    return () => {
      removeEventListener('popstate', update);
      removeEventListener(NAVIGATED, update);
    };
  }, []);
  return visit;
}

export function navigate(address: string): void {
  const state = { key: Math.random().toString(36) };
  if (address === location.pathname + location.search) history.replaceState(state, '');
  else history.pushState(state, '', address);
  dispatchEvent(new Event(NAVIGATED));
}

/** Makes the address describe what is already on the screen: nothing is loaded or drawn again. */
export function correctAddress(address: string): void {
  try {
    history.replaceState(history.state, '', address);
  } catch {
    // Safari throws past 100 changes in 30 seconds, which a held arrow key reaches.
  }
}

function currentVisit(): Visit {
  return {
    path: location.pathname,
    parameters: new URLSearchParams(location.search),
    key: history.state?.key ?? location.href,
  };
}
