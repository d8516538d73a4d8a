import type { IncomingMessage } from 'node:http';
import type { Transform } from 'node:stream';
import { createBrotliDecompress, createGunzip, createInflate } from 'node:zlib';
import { allocateMapped, noteYoungGarbage } from '../../service/heap';
import { decompressZstd } from '../../service/zstd';
import type { Reservation } from '../processors/memory-limiter';
import { BadRequest } from './bad-request';

const CHUNK = { chunkSize: 64 * 1024 };
/** An inflater's own memory is reserved too. Brotli's window may be 16 MiB. */
const INFLATERS = new Map<string, [create: () => Transform, ownBytes: number]>([
  ['gzip', [() => createGunzip(CHUNK), 128 * 1024]],
  ['x-gzip', [() => createGunzip(CHUNK), 128 * 1024]],
  ['deflate', [() => createInflate(CHUNK), 128 * 1024]],
  ['br', [() => createBrotliDecompress(CHUNK), 16 * 1024 * 1024]],
]);

/**
 * Reads and inflates a body. Memory is reserved as bytes come, and not as they are declared, so that a
 * sender who stalls holds only what it has sent. After a refusal the rest is read and thrown away,
 * or the sender might never see the answer.
 */
export async function readBody(
  request: IncomingMessage,
  maxBytes: number,
  reservation: Reservation,
): Promise<Buffer> {
  const tooLarge = (): BadRequest =>
    new BadRequest(
      413,
      'too_large',
      `The body is over ${maxBytes} bytes. Send smaller batches, or raise --max-body-size.`,
    );
  const encoding = (request.headers['content-encoding'] || 'identity').toLowerCase();
  const body = await new Promise<Buffer>((resolve, reject) => {
    const [create, ownBytes = 0] = INFLATERS.get(encoding) ?? [];
    if (!create && encoding !== 'identity' && encoding !== 'zstd') {
      throw new BadRequest(
        415,
        'content_encoding',
        `The body has an unsupported content encoding, ${JSON.stringify(encoding.slice(0, 40))}. Use gzip or zstd.`,
      );
    }
    if (Number(request.headers['content-length']) > maxBytes) throw tooLarge();
    reservation.grow(ownBytes);

    const inflater = create?.();
    let chunks: BodyBuffer | undefined = new BodyBuffer(maxBytes);
    let sentBytes = 0;
    const fail = (error: unknown): void => {
      chunks?.discard();
      chunks = undefined;
      if (inflater) request.unpipe(inflater);
      inflater?.destroy();
      request.resume();
      reject(error);
    };
    const unreadable =
      (cause: 'incomplete' | 'malformed') =>
      ({ message }: Error): void =>
        fail(new BadRequest(400, cause, `The body cannot be read: ${message}.`));
    request.on('error', unreadable('incomplete')).on('data', ({ length }: Buffer) => {
      if (!chunks) noteYoungGarbage(length);
      sentBytes += length;
      if (sentBytes > maxBytes) fail(tooLarge());
    });
    (inflater ? request.pipe(inflater).on('error', unreadable('malformed')) : request)
      .on('data', (chunk: Buffer) => {
        if (!chunks) return;
        try {
          if (chunks.length + chunk.length > maxBytes) throw tooLarge();
          // A tiny chunk costs more than its bytes.
          reservation.grow(Math.max(chunk.length, 256));
          chunks.add(chunk);
        } catch (error) {
          fail(error);
        }
      })
      .on('end', () => {
        if (chunks) resolve(chunks.take());
        chunks = undefined;
      });
  });
  return encoding === 'zstd' ? decompressZstd(body, maxBytes) : body;
}

const MAX_LISTED_BYTES = 1024 * 1024;

/** Gathers a body. The chunks of a large one are copied out at once, or they would fragment the heap. */
class BodyBuffer {
  length = 0;
  #chunks: Buffer[] = [];
  #mapped: ReturnType<typeof allocateMapped> | undefined;

  constructor(private readonly maxBytes: number) {}

  add(chunk: Buffer): void {
    this.#chunks.push(chunk);
    this.length += chunk.length;
    if (this.length <= MAX_LISTED_BYTES) return;
    this.#mapped ??= allocateMapped(0, this.maxBytes);
    let at = this.#mapped.byteLength;
    this.#mapped.resize(this.length);
    for (const each of this.#chunks.splice(0)) {
      new Uint8Array(this.#mapped).set(each, at);
      at += each.length;
      noteYoungGarbage(each.length);
    }
  }

  /** An ordinary buffer, since the decoders would be slower on a resizable one. */
  take(): Buffer {
    const chunks = this.#mapped ? [new Uint8Array(this.#mapped)] : this.#chunks;
    const body = this.#chunks.length === 1 ? this.#chunks[0] : Buffer.concat(chunks, this.length);
    this.discard();
    return body;
  }

  discard(): void {
    this.#mapped?.resize(0);
  }
}
