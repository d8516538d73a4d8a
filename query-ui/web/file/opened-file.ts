import { MAX_FILE_BYTES, tooLargeToView } from '../../../analysis/query-api/answers';
import { decodeApiTrace } from '../../../proto/jaeger/api-trace-decoder';
import type { JsonTrace } from '../../../proto/jaeger/json-types';
import type { Span } from '../../../proto/span';
import { apiUrl, requestJson } from '../api/request';
import { addressOf, addressWith, navigate } from '../navigation/history';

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

export function filePath(name: string, traceId?: string): string {
  return addressOf('/file', { file: name, trace: traceId });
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
