import { useEffect, useState } from 'preact/hooks';
import { withControlsEscaped } from '../display/direction-controls';
import { useListener } from '../display/use-listener';

export interface HistoryEntry {
  readonly path: string;
  readonly parameters: URLSearchParams;
  /** New on every navigation, even to the same address; the same again after Back. */
  readonly key: string;
}

/** Parameters to set. An empty or undefined one is taken out. */
export type Changes = Readonly<Record<string, string | undefined>>;

/** These go along from page to page. */
export const KEPT_PARAMETERS = ['environment', 'tz'];

const NAVIGATED = 'spanline:navigated';

export function useHistoryEntry(): HistoryEntry {
  const [entry, setEntry] = useState(currentEntry);
  useListener(window, ['popstate', NAVIGATED], () => setEntry(currentEntry()));
  return entry;
}

/** Adds a history entry, which Back undoes. */
export function navigate(address: string): void {
  goTo(hrefOf(address));
}

/** Shows the same page for another environment. An empty one stands for all. */
export function navigateToEnvironment(environment: string): void {
  goTo(withBase(addressWith({ environment })));
}

function goTo(href: string): void {
  const state = { key: Math.random().toString(36) };
  if (href === location.pathname + location.search) history.replaceState(state, '');
  else history.pushState(state, '', href);
  dispatchEvent(new Event(NAVIGATED));
}

export function navigateWith(changes: Changes): void {
  navigate(addressWith(changes));
}

/** Makes the address describe what is already on the screen: nothing is loaded or rendered again. */
export function correctAddress(address: string): void {
  try {
    history.replaceState(history.state, '', hrefOf(address));
  } catch {
    // Safari throws past 100 changes in 30 seconds, which a held arrow key reaches.
  }
}

/** Keeps the history entry, and renders it at another address. */
export function replaceAddress(address: string): void {
  correctAddress(address);
  dispatchEvent(new Event(NAVIGATED));
}

/** The present address with some of its parameters changed. */
export function addressWith(changes: Changes): string {
  const { path, parameters } = currentEntry();
  return addressOf(path, { ...Object.fromEntries(parameters), ...changes });
}

export function addressOf(path: string, changes: Changes = {}): string {
  const present = Object.entries(changes).filter((entry): entry is [string, string] => !!entry[1]);
  return present.length > 0 ? `${path}?${new URLSearchParams(present)}` : path;
}

/** What goes into an `href`: under the base path, and in the time zone and the environment that are shown. */
export function hrefOf(address: string): string {
  const shown = new URLSearchParams(location.search);
  let href = withBase(address);
  for (const name of KEPT_PARAMETERS) {
    const value = shown.get(name);
    if (value === null || new RegExp(`[?&]${name}=`).test(address)) continue;
    href += `${href.includes('?') ? '&' : '?'}${new URLSearchParams({ [name]: value })}`;
  }
  return href;
}

function currentEntry(): HistoryEntry {
  return {
    path: location.pathname.slice(basePath.length) || '/',
    parameters: new URLSearchParams(location.search),
    key: history.state?.key ?? 'first',
  };
}

let basePath = '';

/** The page's `<base>` is relative, so it is made absolute before the first navigation. */
export function fixBase(): void {
  const { pathname } = new URL(document.baseURI);
  document.querySelector('base')?.setAttribute('href', pathname);
  basePath = pathname.replace(/\/$/, '');
}

/** The app's addresses begin at its own root, `/`. This is what the browser must ask for. */
export function withBase(address: string): string {
  return basePath + address;
}

export function useTitle(title: string): void {
  useEffect(() => {
    document.title = `${withControlsEscaped(title)} · Spanline`;
    return () => {
      document.title = 'Spanline';
    };
  }, [title]);
}
