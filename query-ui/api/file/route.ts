import { setImmediate } from 'node:timers/promises';
import { promisify } from 'node:util';
import express, { type Response, type Router } from 'express';
import { adjust } from '../../../analysis/adjusters';
import { formatCount } from '../../../analysis/format';
import { MAX_FILE_BYTES, tooLargeToView } from '../../../analysis/query-api/answers';
import { toJsonTrace } from '../../../proto/jaeger/json-encoder';
import type { RateLimitedLog } from '../../../service/log';
import { ApiError } from '../api-error';
import { answeringErrors, type Envelope, send } from '../envelope';
import type { QuerySettings } from '../trace-source';
import { FileTraces } from './file-traces';

const MAX_FILES_AT_ONCE = 2;
const CHUNK_BYTES = 64 * 1024;

type Chunks = AsyncIterable<Buffer>;

/**
 * Reads any format that `spanline import` does. Resolves to the fault that stopped it, if any.
 * @param watch is put around the file's bytes, and around what they unpack to
 */
export type ReadTraceFile = (
  file: Chunks,
  into: FileTraces,
  watch: (chunks: Chunks) => Chunks,
) => Promise<string | undefined>;

const receiveBody = promisify(express.raw({ type: () => true, limit: MAX_FILE_BYTES }));

/** `POST /read-file`: the traces of a file as they would be shown had it been imported. */
export function fileRoute(
  read: ReadTraceFile,
  current: () => QuerySettings,
  log: RateLimitedLog,
): Router {
  const router = express.Router();
  let reading = 0;

  router.post('/read-file', async (request, response) => {
    const settings = current();
    if (reading >= MAX_FILES_AT_ONCE) {
      response.set('Retry-After', '5');
      throw new ApiError(429, `${MAX_FILES_AT_ONCE} files are being read; try again in a moment`);
    }
    reading++;
    try {
      await receiveBody(request, response).catch((error) => {
        throw error.status === 413 ? new ApiError(413, tooLargeToView()) : error;
      });
      const traces = new FileTraces(settings.maxSpans);
      const file = inChunks(request.body ?? Buffer.alloc(0));
      const fault = await read(file, traces, (chunks) => bounded(chunks, response));
      send(response, answerOf(traces, fault, settings));
    } finally {
      reading--;
    }
  });

  return router.use(
    answeringErrors(log, (response, code, msg) =>
      send(response, { data: null, errors: [{ code, msg }] }),
    ),
  );
}

async function* inChunks(body: Buffer): Chunks {
  for (let at = 0; at < body.length; at += CHUNK_BYTES) yield body.subarray(at, at + CHUNK_BYTES);
}

async function* bounded(chunks: Chunks, response: Response): Chunks {
  let size = 0;
  for await (const chunk of chunks) {
    size += chunk.length;
    if (size > MAX_FILE_BYTES) {
      throw new ApiError(413, tooLargeToView(`it unpacks to over ${MAX_FILE_BYTES / 2 ** 20} MiB`));
    }
    await setImmediate(); // lets other requests be answered meanwhile
    if (response.closed) throw new ApiError(499, 'the caller has left');
    yield chunk;
  }
}

/** What could be read is answered, with what could not in `errors`. */
function answerOf(file: FileTraces, fault: string | undefined, settings: QuerySettings): Envelope {
  const leftOut =
    file.rejectedSpans > 0 &&
    `left out ${formatCount(file.rejectedSpans, 'span')}. The first: ${file.firstRejection}`;
  if (file.byId.size === 0) throw new ApiError(400, fault || leftOut || 'it holds no spans');
  const errors = [fault && `not read to its end: ${fault}`, leftOut].flatMap((msg) =>
    msg ? [{ msg }] : [],
  );
  const data = [...file.byId.values()].map((spans) => toJsonTrace(adjust(spans, settings)));
  return { data, total: data.length, errors: errors.length > 0 ? errors : undefined };
}
