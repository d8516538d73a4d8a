import type { JSX } from 'preact';
import { useLayoutEffect } from 'preact/hooks';
import { fetchCaller, useCaller } from '../api/caller';
import { useIsSignedOut } from '../api/request';
import { withBase } from './history';
import './account.css';

/** Who is signed in. On a server without tokens, nothing. */
export function Account(): JSX.Element | null {
  const caller = useCaller();
  const isSignedIn = caller?.isOpen === false;
  useLayoutEffect(() => (isSignedIn ? recheckSessionOnRestore() : undefined), [isSignedIn]);
  if (!isSignedIn) return null;
  return (
    <form class="account" method="post" action={withBase('/sign-out')}>
      <span class="one-line" title={`Signed in as ${caller.name}`}>
        <span class="unseen">Signed in as </span>
        {caller.name}
      </span>
      <button type="submit" class="plain">
        Sign out
      </button>
    </form>
  );
}

/**
 * Back can restore the whole page from memory, with its traces on the screen. So the page is hidden
 * when it is left, and shown again only if the session is still valid. Returns what undoes this.
 */
function recheckSessionOnRestore(): () => void {
  const { style } = document.body;
  const hide = (): void => {
    style.visibility = 'hidden';
  };
  const recheck = async ({ persisted }: PageTransitionEvent): Promise<void> => {
    if (!persisted) return;
    if (await fetchCaller()) style.visibility = '';
    else location.reload();
  };
  addEventListener('pagehide', hide);
  addEventListener('pageshow', recheck);
  return () => {
    removeEventListener('pagehide', hide);
    removeEventListener('pageshow', recheck);
  };
}

/**
 * Not a dialog, so that what is on the screen can still be read. The server answers any page's address
 * with its sign-in form, which leads back there.
 */
export function SignedOutBar(): JSX.Element | null {
  if (!useIsSignedOut()) return null;
  return (
    <div class="signed-out" role="alert">
      <p>Your session has ended. Sign in, and you will be back at this page.</p>
      <button type="button" class="primary" onClick={() => location.reload()}>
        Sign in
      </button>
    </div>
  );
}
