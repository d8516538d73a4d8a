import type { JSX } from 'preact';
import { fetchCaller, useCaller } from '../api/caller';
import { useIsSignedOut } from '../api/request';
import { useListener } from '../display/use-listener';
import { OpenFileButton } from '../file/open-file';
import { KeyHelp } from '../keys/key-help';
import { useShortcuts } from '../keys/shortcuts';
import logo from '../logo.svg';
import { ANY_TIME, readRange } from '../time/time-range';
import { isUtc, remember } from '../time/zone';
import {
  addressOf,
  addressWith,
  type HistoryEntry,
  navigate,
  replaceAddress,
  withBase,
} from './history';
import { Link } from './link';
import { comparePath, parseRoute } from './routes';
import './account.css';

const VIEWS = [
  { view: 'search', name: 'Search', address: '/search', keys: 'g s' },
  { view: 'compare', name: 'Compare', address: comparePath(), keys: 'g c' },
  { view: 'map', name: 'Service map', address: '/dependencies', keys: 'g d' },
  { view: 'monitor', name: 'Monitor', address: '/monitor', keys: 'g m' },
  { view: 'status', name: 'Status', address: '/status', keys: 'g t' },
];

const WITH_RANGE = ['search', 'map', 'monitor'];

export function TopBar({ entry }: { entry: HistoryEntry }): JSX.Element {
  const shown = parseRoute(entry.path).view;
  // The time range carries over from view to view, if it is bounded: rates need that.
  const range = readRange(entry.parameters, '');
  const passesRange = WITH_RANGE.includes(shown) && range.lookback !== ANY_TIME;
  const views = VIEWS.map((each) =>
    passesRange && each.view !== shown && WITH_RANGE.includes(each.view)
      ? { ...each, address: addressOf(each.address, range) }
      : each,
  );
  useShortcuts(
    'Go to',
    views.map(({ name, address, keys }) => ({
      keys,
      description: name,
      run: () => navigate(address),
    })),
  );
  return (
    <>
      <header class="top-bar">
        <Link class="brand" href="/search">
          <img src={logo} alt="" width={20} height={20} />
          Spanline
        </Link>
        <nav aria-label="Views">
          {views.map(({ view, name, address }) => (
            <Link key={view} href={address} current={view === shown}>
              {name}
            </Link>
          ))}
        </nav>
        <div class="top-tools">
          <OpenFileButton />
          <ZoneSwitch />
          <KeyHelp />
          <Account />
        </div>
      </header>
      <SignedOutBar />
    </>
  );
}

function ZoneSwitch(): JSX.Element {
  function toggle(): void {
    const tz = isUtc() ? 'local' : 'utc';
    remember(tz);
    replaceAddress(addressWith({ tz }));
  }
  useShortcuts('Anywhere', [{ keys: 'u', description: 'Local time or UTC', run: toggle }]);
  return (
    <button
      type="button"
      class="plain"
      title={`Show ${isUtc() ? 'local time' : 'UTC'}`}
      onClick={toggle}
    >
      {isUtc() ? 'UTC' : 'Local time'}
    </button>
  );
}

/** Who is signed in. On a server without tokens, nothing. */
function Account(): JSX.Element | null {
  const caller = useCaller();
  const isSignedIn = caller?.isOpen === false;
  // Back can restore the whole page from memory, with its traces on the screen. So the page is hidden
  // when it is left, and shown again only if the session is still valid.
  useListener(window, ['pagehide'], () => {
    if (isSignedIn) document.body.style.visibility = 'hidden';
  });
  useListener(window, ['pageshow'], async ({ persisted }: PageTransitionEvent) => {
    if (!isSignedIn || !persisted) return;
    if (await fetchCaller()) document.body.style.visibility = '';
    else location.reload();
  });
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
 * Not a dialog, so that what is on the screen can still be read. The server answers any page's address
 * with its sign-in form, which leads back there.
 */
function SignedOutBar(): JSX.Element | null {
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
