import type { JSX } from 'preact';
import { clipped } from '../../../analysis/format';
import { RequestFailure } from '../api/request';
import { useRequest } from '../api/use-request';
import { Loading, Notice } from '../display/notice';
import type { HistoryEntry } from '../navigation/history';
import { useTitle } from '../navigation/use-title';
import { FileView } from './file-view';
import { chooseFile } from './open-file';
import { asSentence, type OpenedFile, openedFile, openFirstOf } from './opened-file';

const FORMATS = 'Jaeger’s JSON, OTLP’s JSON or protobuf, or Zipkin’s JSON, gzipped or not';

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

  const status = error instanceof RequestFailure ? error.status : undefined;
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
