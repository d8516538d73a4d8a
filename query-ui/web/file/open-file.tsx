import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { MAX_FILE_BYTES, tooLargeToView } from '../../../analysis/query-api/answers';
import { decodeApiTrace } from '../../../proto/jaeger/api-trace-decoder';
import type { JsonTrace } from '../../../proto/jaeger/json-types';
import type { Span } from '../../../proto/span';
import { apiUrl, requestJson } from '../api/request';
import { useListener } from '../display/use-listener';
import { useShortcuts } from '../keys/shortcuts';
import { addressOf, addressWith, navigate } from '../navigation/history';
import './drop-target.css';

export interface FileContent {
  /** The spans of each trace. */
  readonly traces: readonly Span[][];
  /** Why parts of the file could not be read. */
  readonly errors: readonly string[];
}

export interface OpenedFile {
  /** Tells one opening from the next, whatever the names. */
  readonly serial: number;
  readonly file: File;
  /** How many more were dropped with it. */
  readonly othersDropped: number;
  readonly content: Promise<FileContent>;
}

// Only the last file is kept, and only until the page is loaded again.
let opened: OpenedFile | undefined;
let upload: AbortController | undefined;

export function openedFile(): OpenedFile | undefined {
  return opened;
}

/** Starts to read the first of the files, and goes to its page. */
export function openFirstOf([file, ...others]: readonly File[]): void {
  if (!file) return;
  const isInAddress =
    opened?.file.name !== file.name &&
    new URLSearchParams(location.search).get('file') === file.name;
  upload?.abort();
  upload = new AbortController();
  const content = read(file, upload.signal);
  content.catch(() => {}); // its page reports the failure, but may not be loaded yet
  opened = { serial: (opened?.serial ?? 0) + 1, file, othersDropped: others.length, content };
  // After a reload, the address still says which trace and span were shown.
  navigate(isInAddress ? addressWith({}) : filePath(file.name));
}

export function filePath(name: string, traceId?: string, spanId?: string): string {
  return addressOf('/file', { file: name, trace: traceId, span: spanId });
}

async function read(file: File, signal: AbortSignal): Promise<FileContent> {
  if (file.size > MAX_FILE_BYTES) throw new Error(tooLargeToView());
  // Left to the upload, this failure would look like a server that does not answer.
  await new Response(file.slice(0, 1)).arrayBuffer().catch(() => {
    throw new Error('it is a folder, or it was moved or changed since it was chosen');
  });
  const { data, errors } = await requestJson<{
    data: JsonTrace[];
    errors: { msg: string }[] | null;
  }>(apiUrl('read-file'), { method: 'POST', body: file, signal });
  return { traces: data.map(decodeApiTrace), errors: (errors ?? []).map(({ msg }) => msg) };
}

/** The API's reasons start in lower case, and have no full stop. */
export function asSentence(reason: string): string {
  return reason.replace(/^./, (first) => first.toUpperCase()).replace(/\.?$/, '.');
}

const CHOOSER_ID = 'file-chooser';

/** Shows the system's dialog. */
export function chooseFile(): void {
  document.getElementById(CHOOSER_ID)?.click();
}

/** It is on every page, and so makes every page take a dropped file. */
export function OpenFileButton(): JSX.Element {
  useShortcuts('Go to', [{ keys: 'g f', description: 'Open a trace file', run: chooseFile }]);
  return (
    <>
      <button
        type="button"
        class="plain"
        title="View a trace file without storing it. You can also drop one on any page."
        onClick={chooseFile}
      >
        Open file
      </button>
      <input
        id={CHOOSER_ID}
        type="file"
        hidden
        onChange={({ currentTarget: chooser }) => {
          openFirstOf([...(chooser.files ?? [])]);
          chooser.value = ''; // or choosing the same file again would be no change
        }}
      />
      <DropTarget />
    </>
  );
}

/** Covers the window while files are dragged over it. Dragged text and links are left alone. */
function DropTarget(): JSX.Element | null {
  const [isShown, setShown] = useState(false);

  useListener(window, ['dragenter', 'dragover', 'drop'], (event: DragEvent): void => {
    if (!event.dataTransfer?.types.includes('Files')) return;
    event.preventDefault(); // or the browser would leave the app to show the file
    event.dataTransfer.dropEffect = 'copy';
    setShown(event.type !== 'drop');
    if (event.type === 'drop') openFirstOf([...event.dataTransfer.files]);
  });

  if (!isShown) return null;
  // No pointer event comes during a drag, so one means that it has ended without an event.
  const hide = (): void => setShown(false);
  return (
    <div class="drop-target" role="status" onDragLeave={hide} onPointerMove={hide}>
      <strong>Drop the file to view its traces</strong>
      <span class="quiet">Jaeger, OTLP or Zipkin. Nothing is stored.</span>
    </div>
  );
}
