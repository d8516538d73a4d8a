import { setImmediate } from 'node:timers/promises';
import { adjust } from '../../analysis/adjusters';
import { formatCount } from '../../analysis/format';
import { MAX_FILE_BYTES, tooLargeToView } from '../../analysis/query-api/answers';
import type { Span } from '../../proto/span';
import { resourceBytes, spanBytes } from '../../proto/span-size';
import { badRequest, QueryError } from './errors';
import type { QueryScope } from './request-context';

const CHUNK_BYTES = 64 * 1024;
/** A file may state once what the answer repeats for each span, such as a scope. */
const MAX_ANSWER_BYTES = 2 * MAX_FILE_BYTES;

type Chunks = AsyncIterable<Buffer>;

/**
 * Parses any format that `spanline import` takes. Resolves to the error that stopped it, if any.
 * @param watch wraps the file's bytes, and also the bytes that they decompress to
 */
export type ReadTraceFile = (
  file: Chunks,
  into: FileTraces,
  watch: (chunks: Chunks) => Chunks,
) => Promise<string | undefined>;

export interface TraceFile {
  readonly traces: Span[][];
  /** What could not be read. */
  readonly warnings: string[];
}

export async function readTraceFile(
  { context, settings }: QueryScope,
  read: ReadTraceFile,
  bytes: Buffer,
): Promise<TraceFile> {
  const file = new FileTraces(settings.maxSpans);
  const error = await read(inChunks(bytes), file, (chunks) => bounded(chunks, context.signal));
  const rejections =
    file.rejectedSpans > 0 &&
    `left out ${formatCount(file.rejectedSpans, 'span')}. The first: ${file.firstRejection}`;
  if (file.byId.size === 0) throw badRequest(error || rejections || 'it holds no spans');
  return {
    traces: [...file.byId.values()].map((spans) => adjust(spans, settings)),
    warnings: [error && `not read to its end: ${error}`, rejections].flatMap((text) => text || []),
  };
}

/** Groups the spans of a file by trace, up to what one answer may hold. */
class FileTraces {
  readonly byId = new Map<string, Span[]>();
  rejectedSpans = 0;
  firstRejection = '';
  #spanCount = 0;
  #bytes = 0;

  constructor(private readonly maxSpans: number) {}

  add(span: Span): void {
    const trace = this.byId.get(span.traceId);
    if (trace) trace.push(span);
    else this.byId.set(span.traceId, [span]);
    // The answer has a resource once for each trace.
    this.#bytes += spanBytes(span) - (trace ? resourceBytes(span.resource) : 0);
    if (this.#bytes > MAX_ANSWER_BYTES) {
      throw tooLarge(`its spans come to over ${MAX_ANSWER_BYTES / 2 ** 20} MiB`);
    }
    if (++this.#spanCount > this.maxSpans) {
      throw tooLarge(
        `it has over ${this.maxSpans.toLocaleString('en')} spans (--max-result-spans)`,
      );
    }
  }

  reject(count: number, reason: string): void {
    this.rejectedSpans += count;
    this.firstRejection ||= reason;
  }
}

async function* inChunks(bytes: Buffer): Chunks {
  for (let at = 0; at < bytes.length; at += CHUNK_BYTES) yield bytes.subarray(at, at + CHUNK_BYTES);
}

async function* bounded(chunks: Chunks, signal: AbortSignal): Chunks {
  let size = 0;
  for await (const chunk of chunks) {
    size += chunk.length;
    if (size > MAX_FILE_BYTES) throw tooLarge(`it unpacks to over ${MAX_FILE_BYTES / 2 ** 20} MiB`);
    await setImmediate(); // lets other requests be answered meanwhile
    signal.throwIfAborted();
    yield chunk;
  }
}

function tooLarge(excess: string): QueryError {
  return new QueryError(413, tooLargeToView(excess));
}
