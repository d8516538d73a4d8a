import type { JSX } from 'preact';
import { shortTraceId } from '../../../../proto/ids';
import { useShortcuts } from '../../keys/shortcuts';
import { navigate, replaceAddress } from '../../navigation/history';
import { Link } from '../../navigation/link';
import { comparePath } from '../../navigation/routes';
import { addressOfSearch, type Search } from '../search-address';

/** A third selection replaces the second, so that the first stays the one to compare with. */
export function toggleSelection(search: Search, traceId: string): void {
  const others = search.ticked.filter((id) => id !== traceId);
  const ticked = search.ticked.includes(traceId) ? others : [...others.slice(0, 1), traceId];
  replaceAddress(addressOfSearch({ ...search, ticked }));
}

export function CompareBar({ search }: { search: Search }): JSX.Element | null {
  const ids = search.ticked.map(shortTraceId);
  const address = ids.length === 2 && comparePath(ids[0], ids[1]);
  useShortcuts('Search', [
    {
      keys: 'c',
      description: 'Compare the two ticked traces',
      run: () => address && navigate(address),
    },
  ]);
  if (ids.length === 0) return null;
  return (
    <div class="compare-bar" role="status">
      <code>{ids.map((id) => id.slice(0, 7)).join(' · ')}</code>
      {address ? (
        <Link href={address}>Compare the two traces</Link>
      ) : (
        <span class="quiet">Tick another to compare, in this search or the next</span>
      )}
      <button
        type="button"
        class="plain"
        onClick={() => replaceAddress(addressOfSearch({ ...search, ticked: [] }))}
      >
        Clear
      </button>
    </div>
  );
}
