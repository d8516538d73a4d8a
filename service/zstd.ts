import * as zlib from 'node:zlib';

const MAGIC = 0xfd2fb528;
/** With its last four bits cleared. */
const SKIPPABLE_MAGIC = 0x184d2a50;
const MAX_BLOCK_BYTES = 128 * 1024;
/** Each frame gets a decoder of its own. Senders write one frame, or one for each thread. */
const MAX_FRAMES = 1024;
/** `fzstd` moves its whole window after each block. This much takes it about a second. */
const MAX_MOVED_BYTES = 8 * 1024 ** 3;

export class ZstdError extends Error {
  constructor(
    message: string,
    readonly isTooLarge = false,
  ) {
    super(message);
  }
}

/** Node has it from 22.15 on. */
const { zstdDecompressSync } = zlib as {
  zstdDecompressSync?: (frame: Buffer, options: { maxOutputLength: number }) => Buffer;
};

/**
 * Decompresses the frames of RFC 8878. Memory is bounded by `maxBytes`, whatever sizes they declare.
 * Their checksums are verified only where Node has its own decoder.
 * @throws ZstdError
 */
export function decompressZstd(data: Buffer, maxBytes: number): Buffer {
  const chunks: Uint8Array[] = [];
  let [bytesLeft, movedBytes] = [maxBytes, 0];
  const add = (chunk: Uint8Array): void => {
    bytesLeft -= chunk.length;
    if (bytesLeft < 0) throw tooLarge(maxBytes);
    chunks.push(chunk);
  };
  try {
    for (const frame of framesOf(data)) {
      const { contentBytes, blockCount } = frame;
      if ((contentBytes ?? 0) > bytesLeft) throw tooLarge(maxBytes);
      // No match reaches back past the start of the content, so a smaller window will do.
      const needed = Math.min(frame.windowBytes, blockCount * MAX_BLOCK_BYTES, maxBytes);
      const windowLog = Math.ceil(Math.log2(Math.max(MAX_BLOCK_BYTES, needed)));
      if (!zstdDecompressSync) movedBytes += blockCount * 2 ** windowLog;
      if (movedBytes > MAX_MOVED_BYTES) throw new ZstdError('it has too many zstd blocks');
      const before = bytesLeft;
      decompressFrame(withWindow(frame, windowLog), bytesLeft, add);
      if (contentBytes !== undefined && contentBytes !== before - bytesLeft) {
        throw new ZstdError('a zstd frame is not of the size that it declares');
      }
    }
  } catch (error) {
    if (error instanceof ZstdError) throw error;
    if ((error as NodeJS.ErrnoException).code === 'ERR_BUFFER_TOO_LARGE') throw tooLarge(maxBytes);
    throw new ZstdError('the zstd data is damaged, or cut short');
  }
  return Buffer.concat(chunks);
}

function tooLarge(maxBytes: number): ZstdError {
  return new ZstdError(`it decompresses to over ${maxBytes} bytes`, true);
}

function decompressFrame(frame: Buffer, maxBytes: number, add: (chunk: Uint8Array) => void): void {
  if (zstdDecompressSync) add(zstdDecompressSync(frame, { maxOutputLength: maxBytes + 1 }));
  else new (require('fzstd') as typeof import('fzstd')).Decompress(add).push(frame, true);
}

interface Frame {
  readonly windowBytes: number;
  readonly contentBytes: number | undefined;
  readonly blockCount: number;
  readonly hasChecksum: boolean;
  /** What follows the header. */
  readonly body: Buffer;
}

/** Reads only the headers of frames and blocks. It throws a `RangeError` where the data ends early. */
function* framesOf(data: Buffer): Generator<Frame> {
  let at = 0;
  const take = (length: number): number => {
    at += length;
    if (at > data.length) throw new RangeError();
    return at - length;
  };
  const number = (length: number): number =>
    data.subarray(take(length), at).reduceRight((value, byte) => value * 256 + byte, 0);
  for (let count = 1; at < data.length; count++) {
    if (count > MAX_FRAMES) throw new ZstdError(`it has over ${MAX_FRAMES} zstd frames`);
    const magic = number(4);
    if (magic - (magic % 16) === SKIPPABLE_MAGIC) {
      take(number(4));
      continue;
    }
    if (magic !== MAGIC) throw new ZstdError('it is not zstd');
    const flags = number(1);
    const [isSingleSegment, hasChecksum] = [(flags & 0x20) !== 0, (flags & 0x04) !== 0];
    const window = isSingleSegment ? 0 : number(1);
    if (number([0, 1, 2, 4][flags & 3]) !== 0) throw new ZstdError('it needs a zstd dictionary');
    const sizeBytes = [Number(isSingleSegment), 2, 4, 8][flags >> 6];
    const contentBytes = sizeBytes ? number(sizeBytes) + (sizeBytes === 2 ? 256 : 0) : undefined;
    const windowBytes = Math.min(
      isSingleSegment
        ? Number.POSITIVE_INFINITY
        : 2 ** (10 + (window >> 3)) * (1 + (window & 7) / 8),
      contentBytes ?? Number.POSITIVE_INFINITY,
    );
    const start = at;
    let blockCount = 0;
    for (let isLast = false; !isLast; blockCount++) {
      const header = data.readUIntLE(take(3), 3);
      const [isRunOfOneByte, size] = [((header >> 1) & 3) === 1, header >> 3];
      if (size > MAX_BLOCK_BYTES) throw new RangeError();
      take(isRunOfOneByte ? 1 : size);
      isLast = (header & 1) === 1;
    }
    take(hasChecksum ? 4 : 0);
    const body = data.subarray(start, at);
    yield { windowBytes, contentBytes, blockCount, hasChecksum, body };
  }
}

/** The frame under a header that declares this window, and no size. */
function withWindow({ hasChecksum, body }: Frame, windowLog: number): Buffer {
  const header = Buffer.from([0, 0, 0, 0, hasChecksum ? 0x04 : 0, (windowLog - 10) << 3]);
  header.writeUInt32LE(MAGIC);
  return Buffer.concat([header, body]);
}
