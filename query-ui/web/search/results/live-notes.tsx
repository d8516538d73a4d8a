import type { JSX } from 'preact';
import { Link } from '../../navigation/link';
import { addressOfSearch, type Search } from '../search-address';
import type { Tail } from './use-live-tail';

/** Why the live list is not all that there is. */
export function LiveNotes({ search, tail }: { search: Search; tail: Tail }): JSX.Element {
  return (
    <div role="status">
      {tail.connection === 'refused' && (
        <p class="note">
          The server did not start the live tail.{' '}
          {tail.refusal ?? 'It may be down, or serving as many tails as it can.'}{' '}
          <Link href={addressOfSearch(search)}>Try again</Link>
        </p>
      )}
      {tail.skips.map((message) => (
        <p key={message} class="note">
          {message}
        </p>
      ))}
    </div>
  );
}
