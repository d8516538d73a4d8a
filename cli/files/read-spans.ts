import { randomUUID } from 'node:crypto';
import { open, unlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { sanitizeSpan } from '../../collector/processors/sanitize';
import { ByteStream } from '../../proto/files/byte-stream';
import { detectFormat, type FileFormat, HEAD_BYTES } from '../../proto/files/detect-format';
import { JsonDocuments } from '../../proto/files/json-file';
import { JsonStream } from '../../proto/files/json-stream';
import { readFramedOtlpProtobuf, readOtlpProtobuf } from '../../proto/files/protobuf-file';
import {
  type FileConsumer,
  FileError,
  type SpanConsumer,
  type TemporaryFile,
} from '../../proto/files/span-consumer';
import { markIfStartIsMissing } from '../../proto/missing-starts';
import type { ReadTraceFile } from '../../query-ui/service/trace-file';
import { reasonOf } from '../terminal/terminal';

/**
 * Reads a file of any format and size into the consumer, or throws `FileError` where it cannot go on.
 * @param watch is put around the file's bytes, and around what they unpack to
 */
export async function readSpans(
  source: AsyncIterable<Buffer>,
  into: SpanConsumer,
  watch = (chunks: AsyncIterable<Buffer>): AsyncIterable<Buffer> => chunks,
): Promise<void> {
  const sink: FileConsumer = {
    add: (span) => into.add(span),
    reject: (count, reason) => into.reject(count, reason),
    createTemporaryFile,
  };
  let bytes = new ByteStream(watch(source));
  let content = await sniff(bytes);
  if (content === 'gzip') {
    bytes = new ByteStream(watch(gunzipped(bytes)));
    content = await sniff(bytes);
  }
  switch (content) {
    case 'gzip':
      throw new FileError('it is compressed twice. Unpack it once first');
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

async function sniff(bytes: ByteStream): Promise<FileFormat> {
  await bytes.readAhead(HEAD_BYTES);
  return detectFormat(bytes.buffered.subarray(0, HEAD_BYTES));
}

async function* gunzipped(bytes: ByteStream): AsyncGenerator<Buffer> {
  const gunzip = createGunzip({ chunkSize: 64 * 1024 });
  try {
    // An error of either stream comes out of the last.
    yield* pipeline(Readable.from(bytes.rest(), { objectMode: false }), gunzip, () => {});
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (!code?.startsWith('Z_')) throw error;
    if (code === 'Z_BUF_ERROR') {
      const cause = 'the gzip data ends early, so it may have been cut short';
      throw new FileError(cause, `byte ${bytes.position}`);
    }
    throw new FileError(
      `the gzip data is damaged (${message})`,
      `after byte ${gunzip.bytesWritten}`,
    );
  }
}

/** It has no name, so the system frees it however the process ends. */
function createTemporaryFile(): TemporaryFile {
  const path = join(tmpdir(), `spanline-import-${randomUUID()}`);
  const opening = open(path, 'wx+', 0o600).then((file) => unlink(path).then(() => file));
  return {
    append: (bytes) =>
      opening
        .then((file) => file.appendFile(bytes))
        .catch((error) => {
          throw new FileError(
            `a large group of spans cannot be buffered in ${tmpdir()}: ${reasonOf(error)}. ` +
              'Set TMPDIR to a folder with free space',
          );
        }),
    async read(position, length) {
      return (await (await opening).read(Buffer.alloc(length), 0, length, position)).buffer;
    },
    close: () =>
      opening.then(
        (file) => file.close(),
        () => {},
      ),
  };
}

async function* asUtf8(bytes: ByteStream, encoding: string): AsyncGenerator<Buffer> {
  const decoder = new TextDecoder(encoding);
  for await (const chunk of bytes.rest())
    yield Buffer.from(decoder.decode(chunk, { stream: true }));
  yield Buffer.from(decoder.decode());
}

/** The readers of `spanline import`, followed by the repairs that a collector would make. */
export const readForViewing: ReadTraceFile = async (file, into, watch) => {
  const sink: SpanConsumer = {
    async add(span) {
      markIfStartIsMissing(span);
      sanitizeSpan(span);
      into.add(span);
    },
    reject: (count, reason) => into.reject(count, reason),
  };
  try {
    await readSpans(file, sink, watch);
    return undefined;
  } catch (error) {
    if (error instanceof FileError) return error.message;
    throw error;
  }
};
