import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import express, { type Router } from 'express';
import type { TraceReader } from '../../../store/store';
import { ApiError } from '../api-error';
import { parametersOf, send } from '../envelope';
import { traceIdOf } from '../parameters';
import { exportFrames } from './export-stream';

const MAX_EXPORTS = 4;
/** An export that nobody reads gives up its place after this long. */
const MAX_IDLE_MS = 10 * 60_000;

/** Under `/api`. An error that is thrown is answered in Jaeger's envelope. */
export function transferRoutes(reader: TraceReader): Router {
  const router = express.Router();
  let exports = 0;

  router.post('/archive/:id', async (request, response) => {
    const known = await reader.archive(traceIdOf(request.params.id));
    if (!known) throw new ApiError(404, 'trace not found');
    send(response, { data: [], errors: [] });
  });

  router.get('/export', async (request, response) => {
    const frames = exportFrames(reader, parametersOf(request));
    if (exports >= MAX_EXPORTS) {
      response.set('Retry-After', '10');
      throw new ApiError(429, `${MAX_EXPORTS} exports are under way; try again when one has ended`);
    }
    response.type('application/octet-stream').set('Cache-Control', 'no-store');
    if (request.method === 'HEAD') return void response.end();
    exports++;
    try {
      response.setTimeout(MAX_IDLE_MS).flushHeaders();
      await pipeline(Readable.from(frames, { objectMode: false }), response);
    } catch (error) {
      const callerLeft = (error as NodeJS.ErrnoException).code === 'ERR_STREAM_PREMATURE_CLOSE';
      if (!callerLeft) throw error;
    } finally {
      exports--;
    }
  });

  return router;
}
