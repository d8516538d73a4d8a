import { setImmediate } from 'node:timers/promises';
import type { Response } from 'express';
import type { ActiveRequest } from '../service/request-context';
import { SlowCallerWatch } from './slow-caller';

/** An answer up to this size is handed to the socket at once, and has a Content-Length. */
const CHUNK_LENGTH = 128 * 1024;

interface Outgoing {
  readonly context: ActiveRequest;
  readonly response: Response;
}

/** For an answer that is encoded whole. It counts against the memory of answers until it is read. */
export async function sendJsonText(outgoing: Outgoing, text: string): Promise<void> {
  if (text.length < CHUNK_LENGTH) return void outgoing.response.type('json').send(text);
  const bytes = Buffer.from(text);
  outgoing.context.holdEncoded(bytes.length);
  outgoing.response.type('json').set('Content-Length', String(bytes.length));
  await sendChunks(outgoing, [bytes]);
}

/** Encodes the next piece only when the caller has read the earlier ones. */
export async function sendJsonPieces(outgoing: Outgoing, pieces: Iterable<string>): Promise<void> {
  const chunks = inChunks(pieces);
  const first = chunks.next().value as string;
  if (first.length < CHUNK_LENGTH) return sendJsonText(outgoing, first);
  outgoing.response.type('json');
  await sendChunks(outgoing, [first], chunks);
}

/** Only the last chunk is shorter than `CHUNK_LENGTH`. */
function* inChunks(pieces: Iterable<string>): Generator<string> {
  let chunk = '';
  for (const piece of pieces) {
    chunk += piece;
    if (chunk.length < CHUNK_LENGTH) continue;
    yield chunk;
    chunk = '';
  }
  yield chunk;
}

/** Writes with backpressure. A caller that reads nothing for `--query-timeout` is disconnected. */
async function sendChunks(
  { context, response }: Outgoing,
  ...sources: Iterable<string | Buffer>[]
): Promise<void> {
  const watch = new SlowCallerWatch(context, response);
  for (const source of sources) {
    for (const chunk of source) {
      const bytes = typeof chunk === 'string' ? Buffer.from(chunk) : chunk;
      // In parts, so that a caller on a slow network is seen to make progress.
      for (let at = 0; at < bytes.length; at += 2 * CHUNK_LENGTH) {
        if (response.destroyed) return;
        const part = bytes.subarray(at, at + 2 * CHUNK_LENGTH);
        await watch.waitFor(write(response, part, context.maxIdleMs));
        await setImmediate(); // lets other requests be answered meanwhile
      }
    }
  }
  response.end();
}

/** Resolves when the system has taken the bytes, or the connection is closed. */
function write(response: Response, bytes: Buffer, timeoutMs: number): Promise<void> {
  return new Promise((resolve) => {
    const timer = setTimeout(() => response.destroy(), timeoutMs);
    const done = (): void => {
      clearTimeout(timer);
      response.off('close', done);
      resolve();
    };
    response.on('close', done).write(bytes, done);
  });
}
