import type { IncomingMessage } from 'node:http';
import type { Transform } from 'node:stream';
import { createBrotliDecompress, createGunzip, createInflate } from 'node:zlib';
import { HttpStatusError } from '../../service/http/app';
import type { Reservation } from '../processors/memory-limiter';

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
export function readBody(
  request: IncomingMessage,
  maxBytes: number,
  reservation: Reservation,
): Promise<Buffer> {
  const tooLarge = (): HttpStatusError =>
    new HttpStatusError(
      413,
      `The body is over ${maxBytes} bytes. Send smaller batches, or raise --max-body-size.`,
    );
  return new Promise((resolve, reject) => {
    const encoding = (request.headers['content-encoding'] || 'identity').toLowerCase();
    const [create, ownBytes = 0] = INFLATERS.get(encoding) ?? [];
    if (!create && encoding !== 'identity') {
      throw new HttpStatusError(
        415,
        `The body has an unsupported content encoding, ${JSON.stringify(encoding.slice(0, 40))}. Use gzip.`,
      );
    }
    if (Number(request.headers['content-length']) > maxBytes) throw tooLarge();
    reservation.grow(ownBytes);

    const inflater = create?.();
    let chunks: Buffer[] | undefined = [];
    let [sentBytes, bytes] = [0, 0];
    const fail = (error: unknown): void => {
      chunks = undefined;
      if (inflater) request.unpipe(inflater);
      inflater?.destroy();
      request.resume();
      reject(error);
    };
    const unreadable = ({ message }: Error): void =>
      fail(new HttpStatusError(400, `The body cannot be read: ${message}.`));
    request.on('error', unreadable).on('data', ({ length }: Buffer) => {
      sentBytes += length;
      if (sentBytes > maxBytes) fail(tooLarge());
    });
    (inflater ? request.pipe(inflater).on('error', unreadable) : request)
      .on('data', (chunk: Buffer) => {
        if (!chunks) return;
        bytes += chunk.length;
        try {
          if (bytes > maxBytes) throw tooLarge();
          // A tiny chunk costs more than its bytes.
          reservation.grow(Math.max(chunk.length, 256));
          chunks.push(chunk);
        } catch (error) {
          fail(error);
        }
      })
      .on('end', () => {
        if (chunks) resolve(chunks.length === 1 ? chunks[0] : Buffer.concat(chunks, bytes));
        chunks = undefined;
      });
  });
}
