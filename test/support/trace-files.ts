import { FORMATS } from '../../cli/files/export/formats';
import { readSpans } from '../../cli/files/read-spans';
import { encodeOtlpProtobuf } from '../../proto/otlp/protobuf-encoder';
import type { Span } from '../../proto/span';

/** What `spanline export` would write for these batches. */
export async function fileOf(format: keyof typeof FORMATS, ...batches: Span[][]): Promise<Buffer> {
  const chunks: Buffer[] = [];
  async function* source() {
    yield* batches;
  }
  for await (const chunk of FORMATS[format].encode(source())) chunks.push(Buffer.from(chunk));
  return Buffer.concat(chunks);
}

/** As the OpenTelemetry collector's file exporter writes protobuf. */
export function framed(...batches: Span[][]): Buffer {
  return Buffer.concat(
    batches.map(encodeOtlpProtobuf).flatMap((message) => {
      const length = Buffer.alloc(4);
      length.writeUInt32BE(message.length);
      return [length, message];
    }),
  );
}

/** What `spanline import` would send for this file, were it to arrive in chunks of this size. */
export async function readFile(file: Uint8Array | string, chunkSize = 65_536) {
  const bytes = Buffer.from(file);
  async function* chunks() {
    for (let at = 0; at < bytes.length; at += chunkSize) yield bytes.subarray(at, at + chunkSize);
  }
  const spans: Span[] = [];
  const rejections: string[] = [];
  await readSpans(chunks(), {
    add: async (span) => void spans.push(span),
    reject: (_count, reason) => void rejections.push(reason),
  });
  return { spans, rejections };
}

/** In an order that depends on their content alone. */
export function inOrder(spans: readonly Span[]): Span[] {
  const keyed = spans.map((span) => ({ span, key: encodeOtlpProtobuf([span]) }));
  return keyed.sort((a, b) => a.key.compare(b.key)).map(({ span }) => span);
}
