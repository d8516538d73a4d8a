import type { JSX } from 'preact';
import { useMemo } from 'preact/hooks';
import { clipped, formatCount } from '../../../analysis/format';
import { buildTree } from '../../../analysis/tree';
import { shortTraceId } from '../../../proto/ids';
import type { Span } from '../../../proto/span';
import type { HistoryEntry } from '../navigation/history';
import { Link } from '../navigation/link';
import { TraceView } from '../trace/trace-view';
import { FileList } from './file-list';
import { asSentence, type FileContent, filePath, type OpenedFile } from './opened-file';
import './file.css';

interface Props {
  opened: OpenedFile;
  content: FileContent;
  entry: HistoryEntry;
}

const idOf = (spans: readonly Span[]): string => shortTraceId(spans[0].traceId);

/** The file's only trace, or the one that the address names, or else the list of them. */
export function FileView({ opened, content: { traces, errors }, entry }: Props): JSX.Element {
  const { name } = opened.file;
  const traceId = traces.length === 1 ? idOf(traces[0]) : entry.parameters.get('trace');
  const tree = useMemo(() => {
    const trace = traces.find((spans) => idOf(spans) === traceId);
    return trace && buildTree(trace);
  }, [traces, traceId]);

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
          <TraceView key={tree.traceId} tree={tree} entry={entry} isStored={false} />
        ) : (
          <FileList name={name} traces={traces} entry={entry} />
        )}
      </div>
    </div>
  );
}
