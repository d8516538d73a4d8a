import { readText } from '../../service/text/watch-text-file';
import { type Pems, readPems } from '../../service/tls/pem-files';
import { headerText } from '../settings/values';
import { CommandError } from '../terminal/terminal';
import type { ConnectionOptions } from './connection-options';
import { Server } from './server';

const MAX_TOKEN_FILE_BYTES = 64 * 1024;

/** Rejects with a `CommandError` that shows no secret. An empty variable is no value. */
export async function serverOf(options: ConnectionOptions): Promise<Server> {
  const { url } = options;
  const token = await tokenOf(options.token?.trim(), process.env.SPANLINE_TOKEN_FILE?.trim());
  if (token && (url.username || url.password)) {
    throw new CommandError('A request can carry a token or a password in --url, but not both.');
  }
  return new Server(url, token, await pemsOf(options));
}

async function tokenOf(given = '', path = ''): Promise<string | undefined> {
  if (!given && !path) return undefined;
  const source = given ? '--token or SPANLINE_TOKEN' : `SPANLINE_TOKEN_FILE (${path})`;
  const token =
    given ||
    (await readText(path, MAX_TOKEN_FILE_BYTES).catch(({ message }: Error) => {
      throw new CommandError(`${source} cannot be read: ${message}.`);
    }));
  try {
    return headerText(token.trim());
  } catch (error) {
    throw new CommandError(`${source} does not hold a token. ${(error as Error).message}`);
  }
}

async function pemsOf({ ca, cert, key }: ConnectionOptions): Promise<Pems> {
  if (!ca && !cert && !key) return {};
  return readPems({
    ca: { setting: '--ca', value: ca || undefined },
    cert: { setting: '--cert', value: cert || undefined },
    key: { setting: '--key', value: key || undefined },
  }).catch(({ message }: Error) => {
    throw new CommandError(message);
  });
}
