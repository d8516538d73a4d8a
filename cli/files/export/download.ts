import type { IncomingMessage } from 'node:http';
import { ByteStream, MAX_PIECE_BYTES } from '../../../proto/files/byte-stream';
import { decodeOtlpProtobuf } from '../../../proto/otlp/protobuf-decoder';
import type { Span } from '../../../proto/span';
import { ask, errorIn, HttpError } from '../../remote/api';
import type { Server } from '../../remote/server';
import { CommandError, reasonOf } from '../../terminal/terminal';

/** Long, because the server may look through much before it finds a trace to send. */
const MAX_SILENCE_MS = 10 * 60_000;

/**
 * The spans of one call to `/api/export`. It throws unless the stream reaches its end mark.
 * @param onDamage called if the server says that it has passed over damage
 */
export async function* download(
  server: Server,
  query: URLSearchParams,
  onDamage: () => void,
): AsyncGenerator<Span[]> {
  const response = await ask(server, `/api/export?${query}`);
  if (
    response.statusCode !== 200 ||
    response.headers['content-type'] !== 'application/octet-stream'
  ) {
    throw await httpErrorOf(server, response);
  }
  response.setTimeout(MAX_SILENCE_MS, () => response.destroy(new Error('it stalled')));
  const bytes = new ByteStream(response);
  const take = async (length: number): Promise<Buffer> => {
    if (length > MAX_PIECE_BYTES) throw new Error('a message is too large');
    if (!(await bytes.fill(length))) throw new Error('it has no end mark');
    return bytes.take(length);
  };
  try {
    for (;;) {
      const length = (await take(4)).readUInt32BE();
      if (length === 0) return;
      const batch = decodeOtlpProtobuf(await take(length), true);
      if (batch.rejectedSpans > 0) throw new Error(batch.rejectionReason);
      if (batch.spans.length > 0) yield batch.spans;
      else onDamage();
    }
  } catch (error) {
    throw new CommandError(
      `The export from ${server.name} was cut short: ${reasonOf(error)}. See the server's log.`,
    );
  } finally {
    response.destroy();
  }
}

async function httpErrorOf(server: Server, response: IncomingMessage): Promise<CommandError> {
  const { statusCode: status = 0 } = response;
  const body = await server.bodyOf(response);
  if ([200, 404, 405].includes(status)) {
    return new CommandError(
      `${server.name} has no export (HTTP ${status}). ` +
        'Pass --url with port 16686 of "spanline serve" or "spanline query".',
    );
  }
  return new HttpError(server, response, String(errorIn(body).msg ?? ''));
}
