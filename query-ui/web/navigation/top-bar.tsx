import type { JSX } from 'preact';
import { OpenFileButton } from '../file/open-file';
import { KeyHelp } from '../keys/key-help';
import { useShortcuts } from '../keys/shortcuts';
import logo from '../logo.svg';
import { ZoneSwitch } from '../time/zone-switch';
import { Account, SignedOutBar } from './account';
import { navigate, type Visit } from './history';
import { Link } from './link';
import { comparePath, parseRoute } from './routes';

const VIEWS = [
  { view: 'search', name: 'Search', address: '/search', keys: 'g s' },
  { view: 'compare', name: 'Compare', address: comparePath(), keys: 'g c' },
  { view: 'map', name: 'Service map', address: '/dependencies', keys: 'g d' },
  { view: 'monitor', name: 'Monitor', address: '/monitor', keys: 'g m' },
  { view: 'status', name: 'Status', address: '/status', keys: 'g t' },
];

export function TopBar({ visit }: { visit: Visit }): JSX.Element {
  const shown = parseRoute(visit.path).view;
  useShortcuts(
    'Go to',
    VIEWS.map(({ name, address, keys }) => ({ keys, does: name, run: () => navigate(address) })),
  );
  return (
    <>
      <header class="top-bar">
        <Link class="brand" href="/search">
          <img src={logo} alt="" width={20} height={20} />
          Spanline
        </Link>
        <nav aria-label="Views">
          {VIEWS.map(({ view, name, address }) => (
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
