import { encodeOtlpProtobuf } from '../../../proto/otlp/protobuf-encoder';
import type { Span } from '../../../proto/span';
import { splitByWeight } from '../../../proto/span-weight';
import type { DamageListener, TraceReader } from '../../../store/store';
import { ApiError } from '../api-error';
import { flag, integer, traceIdOf } from '../parameters';

const FRAME_WEIGHT = 256 * 1024;
const TRACES_PER_READ = 64;
/** A request with one empty resource. Any reader of OTLP takes it, and finds no spans. */
const DAMAGE_MARK = Buffer.from([0x0a, 0x00]);

/**
 * OTLP protobuf messages, each behind its length in four bytes, as the OpenTelemetry collector
 * writes them to a file. An empty one ends the stream, since a proxy may hide a broken connection.
 * One with no spans before it says that damage was passed over. Bad parameters throw at once.
 */
export function exportFrames(
  reader: TraceReader,
  parameters: URLSearchParams,
): AsyncGenerator<Buffer> {
  let metDamage = false;
  const pages = exportedSpans(reader, parameters, () => {
    metDamage = true;
  });
  async function* frames(): AsyncGenerator<Buffer> {
    for await (const page of pages) {
      for (const spans of splitByWeight(page, FRAME_WEIGHT)) yield frame(encodeOtlpProtobuf(spans));
    }
    if (metDamage) yield frame(DAMAGE_MARK);
    yield frame(Buffer.alloc(0));
  }
  return frames();
}

/**
 * The raw spans that the parameters of `/api/export` ask for. A choice of traces gives them whole,
 * one after another. Everything comes in the store's own order, which is quicker, unless `byTrace`.
 */
function exportedSpans(
  reader: TraceReader,
  parameters: URLSearchParams,
  onDamage: DamageListener,
): AsyncIterable<Span[]> {
  const traceIds = new Set(parameters.getAll('traceID').map(traceIdOf));
  const name = parameters.get('service');
  const [start, end] = [integer(parameters, 'start'), integer(parameters, 'end')];
  const filtered = Boolean(name) || start !== undefined || end !== undefined;
  if (traceIds.size > 0) {
    if (filtered) throw new ApiError(400, 'traceID cannot be given with service, start or end');
    return wholeTraces(reader, [[...traceIds]], onDamage);
  }
  if (!flag(parameters, 'byTrace') && !filtered) return reader.scanSpans(onDamage);
  return wholeTraces(
    reader,
    reader.scanTraceIds(
      {
        where: name ? { type: 'service', name } : { type: 'all', of: [] },
        fromUs: start ?? 0,
        toUs: end ?? Number.MAX_SAFE_INTEGER,
      },
      onDamage,
    ),
    onDamage,
  );
}

async function* wholeTraces(
  reader: TraceReader,
  pages: AsyncIterable<string[]> | Iterable<string[]>,
  onDamage: DamageListener,
): AsyncGenerator<Span[]> {
  for await (const traceIds of pages) {
    for (let start = 0; start < traceIds.length; start += TRACES_PER_READ) {
      const some = traceIds.slice(start, start + TRACES_PER_READ);
      yield (await reader.traces(some, { onDamage })).flat();
    }
  }
}

function frame(message: Buffer): Buffer {
  const length = Buffer.alloc(4);
  length.writeUInt32BE(message.length);
  return Buffer.concat([length, message]);
}
