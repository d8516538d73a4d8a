import { useLayoutEffect, useState } from 'preact/hooks';
import { withBase, withoutBase } from './base';

export interface Visit {
  readonly path: string;
  readonly parameters: URLSearchParams;
  /** New on every navigation, even to the same address; the same again after Back. */
  readonly key: string;
}

/** Parameters to set. An empty or undefined one is taken out. */
export type Changes = Readonly<Record<string, string | undefined>>;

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

/** A new visit, which Back undoes. */
export function navigate(address: string): void {
  const [state, href] = [{ key: Math.random().toString(36) }, hrefOf(address)];
  if (href === location.pathname + location.search) history.replaceState(state, '');
  else history.pushState(state, '', href);
  dispatchEvent(new Event(NAVIGATED));
}

/** Makes the address describe what is already on the screen: nothing is loaded or drawn again. */
export function correctAddress(address: string): void {
  try {
    history.replaceState(history.state, '', hrefOf(address));
  } catch {
    // Safari throws past 100 changes in 30 seconds, which a held arrow key reaches.
  }
}

/** The same visit, drawn again at another address. */
export function replaceAddress(address: string): void {
  correctAddress(address);
  dispatchEvent(new Event(NAVIGATED));
}

/** The present address with some of its parameters changed. */
export function addressWith(changes: Changes): string {
  const { path, parameters } = currentVisit();
  return addressOf(path, { ...Object.fromEntries(parameters), ...changes });
}

export function addressOf(path: string, changes: Changes = {}): string {
  const given = Object.entries(changes).filter((entry): entry is [string, string] => !!entry[1]);
  return given.length > 0 ? `${path}?${new URLSearchParams(given)}` : path;
}

/** What goes into an `href`: under the base path, and in the time zone that is shown. */
export function hrefOf(address: string): string {
  const zone = new URLSearchParams(location.search).get('tz');
  if (zone === null || /[?&]tz=/.test(address)) return withBase(address);
  return withBase(`${address}${address.includes('?') ? '&' : '?'}tz=${encodeURIComponent(zone)}`);
}

function currentVisit(): Visit {
  return {
    path: withoutBase(location.pathname),
    parameters: new URLSearchParams(location.search),
    key: history.state?.key ?? 'first',
  };
}
