import type { JSX } from 'preact';
import { formatCount } from '../../../../analysis/format';
import type { Results, ResultsState } from './use-results';

export function ListEnd(props: { results: Results; state: ResultsState }): JSX.Element | null {
  const { nextCursor, cutShort, scannedSpans } = props.results;
  const { loading, error, loadMore } = props.state;
  if (nextCursor === null) return null;
  const action = cutShort ? 'Continue the search' : 'Show more';
  return (
    <div class="list-end">
      {cutShort && (
        <p class="quiet" role="status">
          The search was cut short after reading {formatCount(scannedSpans, 'span')}, so there may
          be more. An exact service or a shorter time range makes it quicker.
        </p>
      )}
      {error && <p role="alert">{error.message}</p>}
      <button type="button" aria-disabled={loading} onClick={loadMore}>
        {loading ? 'Searching…' : action}
      </button>
    </div>
  );
}
