import type { JSX } from 'preact';
import { useLayoutEffect, useMemo, useRef } from 'preact/hooks';
import { clipped, formatCount } from '../../../analysis/format';
import { summarize } from '../../../analysis/reports';
import { buildTree } from '../../../analysis/tree';
import type { Span } from '../../../proto/span';
import type { TraceHeadline } from '../../../query-language/trace-summary';
import { Segments } from '../display/fields';
import { TraceTable } from '../display/trace-table';
import { addressWith, type HistoryEntry, navigate } from '../navigation/history';
import { Link } from '../navigation/link';
import { useTitle } from '../navigation/use-title';
import { filePath } from './opened-file';

const PAGE_SIZE = 100;
const SORTS: readonly { sort: string; label: string; rankOf: (trace: TraceHeadline) => number }[] =
  [
    { sort: '', label: 'Newest', rankOf: ({ startUs }) => startUs },
    { sort: 'slowest', label: 'Slowest', rankOf: ({ durationUs }) => durationUs },
    { sort: 'errors', label: 'Most errors', rankOf: ({ errorCount }) => errorCount },
  ];

interface Props {
  name: string;
  traces: readonly Span[][];
  entry: HistoryEntry;
}

export function FileList({ name, traces, entry: { parameters } }: Props): JSX.Element {
  useTitle(clipped(name));
  const { sort, rankOf } = SORTS.find((each) => each.sort === parameters.get('sort')) ?? SORTS[0];
  const summaries = useMemo(() => traces.map((trace) => summarize(buildTree(trace))), [traces]);
  const sorted = useMemo(
    () => summaries.toSorted((a, b) => rankOf(b) - rankOf(a)),
    [summaries, rankOf],
  );
  const pageCount = Math.ceil(sorted.length / PAGE_SIZE);
  const page = Math.min(pageCount, Math.max(1, Math.floor(Number(parameters.get('page'))) || 1));
  const top = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => top.current?.scrollIntoView(), [page]);

  return (
    <div class="page file-list" ref={top}>
      <div class="toolbar">
        <h1>{formatCount(traces.length, 'trace')}</h1>
        <Segments
          label="Sort"
          value={sort}
          choices={SORTS.map(({ sort, label }) => [sort, label])}
          onChange={(sort) => navigate(addressWith({ sort, page: undefined }))}
        />
      </div>
      <TraceTable
        traces={sorted.slice((page - 1) * PAGE_SIZE, page * PAGE_SIZE)}
        addressOf={(traceId) => filePath(name, traceId)}
      />
      {pageCount > 1 && (
        <nav class="actions" aria-label="Pages">
          <span class="quiet">
            Page {page} of {pageCount.toLocaleString('en')}
          </span>
          {page > 1 && <Link href={addressWith({ page: String(page - 1) })}>Previous</Link>}
          {page < pageCount && <Link href={addressWith({ page: String(page + 1) })}>Next</Link>}
        </nav>
      )}
    </div>
  );
}
