import type { JSX } from 'preact';
import { useLayoutEffect, useMemo, useRef } from 'preact/hooks';
import { clipped, formatCount } from '../../../analysis/format';
import { summarize } from '../../../analysis/reports';
import { buildTree } from '../../../analysis/tree';
import { shortTraceId } from '../../../proto/ids';
import type { Span } from '../../../proto/span';
import type { TraceHeadline } from '../../../query-language/trace-summary';
import { useRequest } from '../api/use-request';
import { Segments } from '../display/fields';
import { Loading, Notice } from '../display/notice';
import { TraceTable } from '../display/trace-table';
import { addressWith, type HistoryEntry, navigateWith, useTitle } from '../navigation/history';
import { Link } from '../navigation/link';
import { TraceView } from '../trace/trace-view';
import {
  asSentence,
  chooseFile,
  type FileContent,
  filePath,
  type OpenedFile,
  openedFile,
  openFirstOf,
} from './open-file';
import '../display/two-line-rows.css';
import './file.css';

const FORMATS =
  'Jaeger’s JSON, OTLP’s JSON or protobuf, Zipkin’s JSON, a download from Grafana or Tempo, or the console output of OpenTelemetry for Python or Go, gzipped or not';

export function FilePage({ entry }: { entry: HistoryEntry }): JSX.Element {
  const name = entry.parameters.get('file');
  const opened = openedFile();
  if (opened?.file.name !== name) return <FilePrompt name={name} />;
  return <Reading key={opened.serial} opened={opened} entry={entry} />;
}

function FilePrompt({ name }: { name: string | null }): JSX.Element {
  useTitle('Open a file');
  return (
    <Notice title={name ? `Open ${clipped(name)} again` : 'View a trace file'}>
      <p>
        {name
          ? 'A file is not stored, so it is gone after a reload, or once another is opened.'
          : `It may be ${FORMATS}. Nothing is stored.`}
      </p>
      <p class="actions">
        <button type="button" onClick={chooseFile}>
          Choose a file
        </button>
        or drop it on this page
      </p>
    </Notice>
  );
}

function Reading({ opened, entry }: { opened: OpenedFile; entry: HistoryEntry }): JSX.Element {
  const { value: content, error } = useRequest('', () => opened.content);
  const name = clipped(opened.file.name);
  if (content) return <FileView opened={opened} content={content} entry={entry} />;
  if (!error) return <Loading>{`Reading ${name}…`}</Loading>;

  const { status } = error;
  const canRetry = status !== undefined && status !== 400 && status !== 413;
  return (
    <Notice title={`${name} could not be opened`} problem={asSentence(error.message)}>
      {status === 400 && <p>A trace file is {FORMATS}.</p>}
      {status === 413 && !error.message.includes('spanline import') && (
        <p>A proxy in front of Spanline takes no file this large. Raise its limit for uploads.</p>
      )}
      <p class="actions">
        {canRetry && (
          <button type="button" onClick={() => openFirstOf([opened.file])}>
            Try again
          </button>
        )}
        <button type="button" onClick={chooseFile}>
          Choose another file
        </button>
      </p>
    </Notice>
  );
}

interface ViewProps {
  opened: OpenedFile;
  content: FileContent;
  entry: HistoryEntry;
}

const idOf = (spans: readonly Span[]): string => shortTraceId(spans[0].traceId);

/** The file's only trace, or the one that the address names, or else the list of them. */
function FileView({ opened, content: { traces, errors }, entry }: ViewProps): JSX.Element {
  const { name } = opened.file;
  const traceId = traces.length === 1 ? idOf(traces[0]) : entry.parameters.get('trace');
  const tree = useMemo(() => {
    const trace = traces.find((spans) => idOf(spans) === traceId);
    return trace && buildTree(trace);
  }, [traces, traceId]);

  const traceIds = useMemo(() => new Set(traces.map(idOf)), [traces]);
  const addressInFile = (id: string, spanId: string): string | undefined =>
    traceIds.has(id) ? filePath(name, id, spanId) : undefined;

  const notes = errors.map(asSentence);
  if (opened.othersDropped > 0) {
    notes.push(`${opened.othersDropped + 1} files were dropped. Only the first was opened.`);
  }
  if (traceId && !tree) notes.push(`This file has no trace ${clipped(traceId)}.`);

  return (
    <div class="file-view">
      <div class="file-bar">
        <p>
          <strong class="one-line">{clipped(name)}</strong>
          <span class="quiet">Shown from the file, not stored</span>
          {tree && traces.length > 1 && (
            <Link href={filePath(name)}>All {formatCount(traces.length, 'trace')}</Link>
          )}
        </p>
        {notes.map((note) => (
          <p key={note} class="note" role="status">
            {note}
          </p>
        ))}
      </div>
      <div class="file-content">
        {tree ? (
          <TraceView key={tree.traceId} {...{ tree, entry, addressInFile }} isStored={false} />
        ) : (
          <FileList name={name} traces={traces} entry={entry} />
        )}
      </div>
    </div>
  );
}

const PAGE_SIZE = 100;
const SORTS: readonly { sort: string; label: string; rankOf: (trace: TraceHeadline) => number }[] =
  [
    { sort: '', label: 'Newest', rankOf: ({ startUs }) => startUs },
    { sort: 'slowest', label: 'Slowest', rankOf: ({ durationUs }) => durationUs },
    { sort: 'errors', label: 'Most errors', rankOf: ({ errorCount }) => errorCount },
  ];

interface ListProps {
  name: string;
  traces: readonly Span[][];
  entry: HistoryEntry;
}

function FileList({ name, traces, entry: { parameters } }: ListProps): JSX.Element {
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
    <div class="page file-list two-line-rows" ref={top}>
      <div class="toolbar">
        <h1>{formatCount(traces.length, 'trace')}</h1>
        <Segments
          label="Sort"
          value={sort}
          choices={SORTS.map(({ sort, label }) => [sort, label])}
          onChange={(sort) => navigateWith({ sort, page: undefined })}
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
