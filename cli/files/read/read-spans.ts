import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { BrokenFile } from './broken-file';
import { ByteStream } from './byte-stream';
import { type Content, contentOf, HEAD_BYTES } from './content';
import { JsonDocuments } from './json-documents';
import { JsonStream } from './json-stream';
import { readFramedOtlpProtobuf, readOtlpProtobuf } from './otlp-protobuf';
import type { SpanConsumer } from './span-sink';

/**
 * Reads a file of any format and size into the sink, or throws `BrokenFile` where it cannot go on.
 * @param watch is put around the file's bytes, and around what they unpack to
 */
export async function readSpans(
  source: AsyncIterable<Buffer>,
  sink: SpanConsumer,
  watch = (chunks: AsyncIterable<Buffer>): AsyncIterable<Buffer> => chunks,
): Promise<void> {
  let bytes = new ByteStream(watch(source));
  let content = await sniff(bytes);
  if (content === 'gzip') {
    bytes = new ByteStream(watch(gunzipped(bytes)));
    content = await sniff(bytes);
  }
  switch (content) {
    case 'gzip':
      throw new BrokenFile('it is compressed twice. Unpack it once first');
    case 'protobuf':
      return readOtlpProtobuf(bytes, sink);
    case 'framed-protobuf':
      return readFramedOtlpProtobuf(bytes, sink);
    case 'utf-8':
      return new JsonDocuments(new JsonStream(bytes), sink).read();
    default:
      return new JsonDocuments(new JsonStream(new ByteStream(asUtf8(bytes, content))), sink).read();
  }
}

async function sniff(bytes: ByteStream): Promise<Content> {
  await bytes.readAhead(HEAD_BYTES);
  return contentOf(bytes.waiting.subarray(0, HEAD_BYTES));
}

async function* gunzipped(bytes: ByteStream): AsyncGenerator<Buffer> {
  const gunzip = createGunzip({ chunkSize: 64 * 1024 });
  try {
    // A fault of either stream comes out of the last.
    yield* pipeline(Readable.from(bytes.rest(), { objectMode: false }), gunzip, () => {});
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (!code?.startsWith('Z_')) throw error;
    if (code === 'Z_BUF_ERROR') {
      const cause = 'the gzip data ends early, so it may have been cut short';
      throw new BrokenFile(cause, `byte ${bytes.position}`);
    }
    throw new BrokenFile(
      `the gzip data is damaged (${message})`,
      `after byte ${gunzip.bytesWritten}`,
    );
  }
}

async function* asUtf8(bytes: ByteStream, encoding: string): AsyncGenerator<Buffer> {
  const decoder = new TextDecoder(encoding);
  for await (const chunk of bytes.rest())
    yield Buffer.from(decoder.decode(chunk, { stream: true }));
  yield Buffer.from(decoder.decode());
}
