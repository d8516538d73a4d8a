import type { JSX } from 'preact';
import { clipped } from '../../../../analysis/format';
import { Notice } from '../../display/notice';
import { Link } from '../../navigation/link';
import { ANY_TIME } from '../../time/time-range';
import { partsOf, traceIdIn } from '../query/query-parts';
import { addressOfSearch, type Search } from '../search-address';

const MAX_OFFERS = 6;

/** Each way to widen the search is a link. */
export function NoMatch({ search }: { search: Search }): JSX.Element {
  const parts = partsOf(search.query);
  const anyTime = { lookback: ANY_TIME, start: '', end: '' };
  return (
    <Notice title="No traces match">
      {traceIdIn(search.query) && (
        <p>No trace has this id. It may be on its way, not sampled, or past its retention.</p>
      )}
      {parts.length > 1 && (
        <p>
          One span must meet the whole query. To ask about the rest of its trace, use{' '}
          <code>trace.service</code>, <code>trace.error</code> or <code>trace.duration</code>.
        </p>
      )}
      {search.range.lookback !== ANY_TIME && (
        <Link href={addressOfSearch({ ...search, range: anyTime })}>
          Search without a time limit
        </Link>
      )}
      {parts.slice(0, MAX_OFFERS).map((part, index) => (
        <Link
          key={index}
          href={addressOfSearch({ ...search, query: parts.toSpliced(index, 1).join(' ') })}
        >
          Leave out <code>{clipped(part, 80)}</code>
        </Link>
      ))}
    </Notice>
  );
}
