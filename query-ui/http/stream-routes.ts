import { Readable } from 'node:stream';
import { promisify } from 'node:util';
import express, { type Router } from 'express';
import { MAX_FILE_BYTES, tooLargeToView } from '../../analysis/query-api/answers';
import { toJsonTrace } from '../../proto/jaeger/json-encoder';
import { encodeOtlpProtobuf } from '../../proto/otlp/protobuf-encoder';
import type { Span } from '../../proto/span';
import { splitByBytes } from '../../proto/span-size';
import { QueryError } from '../service/errors';
import type { QueryService } from '../service/query-service';
import type { DamageReport } from '../service/request-context';
import { ApiRouter, sendEnvelope, sendStream } from './exchange';
import { type StreamLimits, TailStream } from './tail-stream';

const FRAME_WEIGHT = 256 * 1024;
/** An OTLP request with one empty resource. Any reader of OTLP accepts it, and finds no spans. */
const DAMAGE_FRAME = Buffer.from([0x0a, 0x00]);
/** An export that nobody reads is ended after this long, so that another can start. */
const MAX_IDLE_MS = 10 * 60_000;

const receiveBody = promisify(express.raw({ type: () => true, limit: MAX_FILE_BYTES }));

/** The routes under `/api` whose pace the caller sets, and which therefore have no deadline. */
export function streamRoutes(service: QueryService, tailLimits?: Partial<StreamLimits>): Router {
  const api = new ApiRouter(service, Number.POSITIVE_INFINITY);

  api.get('/tail', ({ context, parameters, response }) =>
    service.tail(
      context,
      parameters.text('q') ?? '',
      new TailStream(context, response, tailLimits),
    ),
  );

  api.get('/export', ({ context, parameters, request, response }) => {
    const selection = {
      traceIds: parameters.getAll('traceID'),
      service: parameters.text('service'),
      byTrace: parameters.flag('byTrace'),
      ...parameters.timeRange(),
    };
    return service.export(context, selection, async (pages) => {
      response.type('application/octet-stream').set('Cache-Control', 'no-store');
      if (request.method === 'HEAD') return void response.end();
      response.setTimeout(MAX_IDLE_MS).flushHeaders();
      const frames = exportFrames(pages, context.damage);
      await sendStream(response, Readable.from(frames, { objectMode: false }));
    });
  });

  api.post('/read-file', async ({ context, request, response }) => {
    const { traces, warnings } = await service.readFile(context, async () => {
      await receiveBody(request, response).catch((error) => {
        throw error.status === 413 ? new QueryError(413, tooLargeToView()) : error;
      });
      return request.body ?? Buffer.alloc(0);
    });
    const errors = warnings.length > 0 ? warnings.map((msg) => ({ msg })) : undefined;
    sendEnvelope(response, { data: traces.map(toJsonTrace), total: traces.length, errors });
  });

  return api.router;
}

/**
 * OTLP protobuf messages, each after its length in four bytes, as the OpenTelemetry Collector writes
 * them to a file. An empty one ends the stream, since a proxy may hide a broken connection. The
 * headers are sent before any damage is found, so a frame before the last reports it.
 */
async function* exportFrames(
  pages: AsyncIterable<Span[]>,
  damage: DamageReport,
): AsyncGenerator<Buffer> {
  for await (const page of pages) {
    for (const spans of splitByBytes(page, FRAME_WEIGHT)) yield frame(encodeOtlpProtobuf(spans));
  }
  if (damage.isDamaged) yield frame(DAMAGE_FRAME);
  yield frame(Buffer.alloc(0));
}

function frame(message: Buffer): Buffer {
  const length = Buffer.alloc(4);
  length.writeUInt32BE(message.length);
  return Buffer.concat([length, message]);
}
