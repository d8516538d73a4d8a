import type { JSX } from 'preact';
import { fetchCaller, useCaller } from '../api/caller';
import { useSession } from '../api/request';
import { useListener } from '../display/use-listener';
import { OpenFileButton } from '../file/open-file';
import { KeyHelp } from '../keys/key-help';
import { useShortcuts } from '../keys/shortcuts';
import logo from '../logo.svg';
import { useLastSearch } from '../search/last-search';
import { addressOfSearch, type Search } from '../search/search-address';
import { readRange } from '../time/time-range';
import { isUtc, remember } from '../time/zone';
import { EnvironmentPicker } from './environment';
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
import './top-bar.css';

const VIEWS = [
  { view: 'overview', name: 'Overview', address: '/overview', keys: 'g o' },
  { view: 'search', name: 'Search', address: '/search', keys: 'g s' },
  { view: 'errors', name: 'Errors', address: '/errors', keys: 'g e' },
  { view: 'queries', name: 'Queries', address: '/queries', keys: 'g q' },
  { view: 'compare', name: 'Compare', address: comparePath(), keys: 'g c' },
  { view: 'map', name: 'Service map', address: '/dependencies', keys: 'g d' },
  { view: 'monitor', name: 'Monitor', address: '/monitor', keys: 'g m' },
  { view: 'alerts', name: 'Alerts', address: '/alerts', keys: 'g l' },
  { view: 'archive', name: 'Archive', address: '/archive', keys: 'g a' },
  { view: 'status', name: 'Status', address: '/status', keys: 'g t' },
];

const WITH_RANGE = ['overview', 'search', 'errors', 'queries', 'map', 'monitor'];

export function TopBar({ entry }: { entry: HistoryEntry }): JSX.Element {
  const shown = parseRoute(entry.path, entry.parameters).view;
  const search = useLastSearch(entry);
  const views = VIEWS.map((each) => ({ ...each, address: addressFrom(entry, each, search) }));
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
        <Link class="brand" href="/">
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
          <EnvironmentPicker />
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

/** Search returns to the last query. The time range carries over between the views that have one. */
function addressFrom(
  entry: HistoryEntry,
  { view, address }: (typeof VIEWS)[number],
  search: Search,
): string {
  const shown = parseRoute(entry.path, entry.parameters).view;
  const range = readRange(entry.parameters, '');
  const passesRange = view !== shown && [view, shown].every((each) => WITH_RANGE.includes(each));
  if (view !== 'search') return passesRange ? addressOf(address, range) : address;
  return addressOfSearch(passesRange ? { ...search, range: range } : search);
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
    await fetchCaller().then(
      () => document.body.style.removeProperty('visibility'),
      () => location.reload(),
    );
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
  const session = useSession();
  if (session === 'valid') return null;
  return (
    <div class="signed-out" role="alert">
      <p>
        {session === 'ended'
          ? 'Your session has ended. Sign in'
          : 'Your token may no longer read traces. Sign in with another'}
        , and you will be back at this page.
      </p>
      <button type="button" class="primary" onClick={() => location.reload()}>
        Sign in
      </button>
    </div>
  );
}
