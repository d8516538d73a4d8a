import { ByteWriter } from '../../proto/bytes/byte-writer';
import type { Metrics } from '../diagnostics/metrics';
import { MAX_BAGGAGE_ITEMS } from '../span/baggage';
import { SpanContext } from '../span/span-context';
import type { Extractor, Injector } from './codec';

interface BinaryCarrier {
  buffer?: ArrayLike<number> | ArrayBuffer | null;
}

const FLAGS_AT = 32;
const FIXED_BYTES = 37;

/**
 * The layout of Jaeger's clients for Go and Java, big-endian: trace id (16 bytes), span id (8),
 * parent id (8), flags (1), the number of baggage items (4), then each key and each value as its
 * length (4) and its UTF-8.
 */
export class BinaryCodec implements Injector<BinaryCarrier>, Extractor<BinaryCarrier | Uint8Array> {
  constructor(private readonly metrics: Metrics) {}

  inject(context: SpanContext, carrier: BinaryCarrier): void {
    if (!context.isValid) return;
    const writer = new ByteWriter();
    writer.id(context.toTraceId().padStart(32, '0'));
    writer.id(context.toSpanId());
    writer.id(context.parentIdStr ?? '0'.repeat(16));
    writer.byte(context.flags);
    const items = Object.entries(context.baggage);
    writer.int32BigEndian(items.length);
    for (const text of items.flat().map(String)) {
      writer.int32BigEndian(Buffer.byteLength(text));
      writer.text(text);
    }
    // In memory of its own: a pooled buffer would show other data to whoever reads its `.buffer`.
    carrier.buffer = Buffer.from(new Uint8Array(writer.written()).buffer);
  }

  extract(carrier: BinaryCarrier | Uint8Array): SpanContext | null {
    const source = carrier instanceof Uint8Array ? carrier : carrier?.buffer;
    const bytes = Buffer.from(new Uint8Array((source ?? []) as ArrayLike<number>));
    if (bytes.length === 0) return null;
    const context = read(bytes);
    if (!context) this.metrics.decodingErrors.increment(1);
    return context;
  }
}

function read(bytes: Buffer): SpanContext | null {
  if (bytes.length < FIXED_BYTES) return null;
  const items: [string, string][] = [];
  let position = FIXED_BYTES;
  const text = (): string | undefined => {
    const start = position + 4;
    position = start <= bytes.length ? start + bytes.readUInt32BE(position) : start;
    return position <= bytes.length ? bytes.toString('utf8', start, position) : undefined;
  };
  for (let left = Math.min(bytes.readUInt32BE(FLAGS_AT + 1), MAX_BAGGAGE_ITEMS); left > 0; left--) {
    const [key, value] = [text(), text()];
    if (key === undefined || value === undefined) return null;
    items.push([key, value]);
  }
  const context = SpanContext.withBinaryIds(
    bytes.subarray(0, 16),
    bytes.subarray(16, 24),
    bytes.subarray(24, 32),
    bytes[FLAGS_AT],
    Object.fromEntries(items),
  );
  return context.isValid ? context : null;
}
