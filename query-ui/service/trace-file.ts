import { setImmediate } from 'node:timers/promises';
import { adjust } from '../../analysis/adjusters';
import { formatCount } from '../../analysis/format';
import { MAX_FILE_BYTES, tooLargeToView } from '../../analysis/query-api/answers';
import type { Span } from '../../proto/span';
import { SpanMemory } from '../../proto/span-size';
import { SMALL_READ_BYTES } from '../../store/store';
import { badRequest, QueryError } from './errors';
import type { QueryScope, QuerySettings } from './request-context';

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
  { context: { memory, signal }, settings, pools }: QueryScope,
  read: ReadTraceFile,
  upload: Chunks,
): Promise<TraceFile> {
  const file = new FileTraces(settings);
  let reserved = await memory.acquire(pools.small, SMALL_READ_BYTES);
  async function* bounded(chunks: Chunks): Chunks {
    let size = 0;
    for await (const chunk of chunks) {
      size += chunk.length;
      if (size > MAX_FILE_BYTES)
        throw tooLarge(`it unpacks to over ${MAX_FILE_BYTES / 2 ** 20} MiB`);
      // A reader may keep some spans back, so the bytes that it has been given count too.
      if (reserved < settings.maxBytes && Math.max(size, file.memory.bytes) > reserved) {
        reserved = await memory.acquire(pools.large, settings.maxBytes);
      }
      await setImmediate(); // lets other requests be answered meanwhile
      signal.throwIfAborted();
      yield chunk;
    }
  }
  const error = await read(upload, file, bounded);
  memory.resize(file.memory.bytes);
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
  readonly memory = new SpanMemory();

  constructor(private readonly limits: QuerySettings) {}

  add(span: Span): void {
    const trace = this.byId.get(span.traceId);
    if (trace) trace.push(span);
    else this.byId.set(span.traceId, [span]);
    const { maxBytes, maxSpans } = this.limits;
    this.memory.add(span);
    if (this.memory.bytes > maxBytes) {
      throw tooLarge(
        `its spans take over ${Math.floor(maxBytes / 2 ** 20)} MiB (--max-result-memory)`,
      );
    }
    if (++this.#spanCount > maxSpans) {
      throw tooLarge(`it has over ${maxSpans.toLocaleString('en')} spans (--max-result-spans)`);
    }
  }

  reject(count: number, reason: string): void {
    this.rejectedSpans += count;
    this.firstRejection ||= reason;
  }
}

function tooLarge(excess: string): QueryError {
  return new QueryError(413, tooLargeToView(excess));
}
