import { sendRequest } from '../../../service/http/request';
import type { Closable } from '../../../service/shutdown';
import { decodeText, type TextFileWatcher } from '../../../service/text-file';
import { reasonOf } from '../../terminal/terminal';

const TIMEOUT_MS = 10_000;

interface Polling extends Omit<TextFileWatcher, 'intervalMs'> {
  token(): string | undefined;
  intervalMs(): number;
}

/** As `watchTextFile`, for a URL. A redirect is not followed: the token would go with it. */
export async function pollUrl(url: URL, polling: Polling): Promise<Closable> {
  let latest: string | undefined = await download(url, polling);
  polling.take(latest);

  let isClosed = false;
  let timer: NodeJS.Timeout;
  const pollLater = (): void => {
    if (!isClosed) timer = setTimeout(poll, polling.intervalMs()).unref();
  };
  const poll = async (): Promise<void> => {
    const previous = latest;
    try {
      latest = undefined;
      latest = await download(url, polling);
      if (latest !== previous && !isClosed) polling.take(latest);
    } catch (error) {
      if (latest !== previous && !isClosed) polling.onError((error as Error).message);
    }
    pollLater();
  };
  // The first wait is short: the document itself may say how long the others are.
  timer = setTimeout(pollLater, 100).unref();
  return {
    async close() {
      isClosed = true;
      clearTimeout(timer);
    },
  };
}

async function download(url: URL, polling: Polling): Promise<string> {
  const token = polling.token();
  const { status, body } = await sendRequest(url, {
    headers: token ? { Authorization: `Bearer ${token}` } : {},
    signal: AbortSignal.timeout(TIMEOUT_MS),
    maxBytes: polling.maxBytes,
    agent: false,
  }).catch((error: unknown) => {
    throw new Error(reasonOf(error));
  });
  if (status !== 200) throw new Error(`it answered HTTP ${status}`);
  const text = decodeText(body);
  if (/^\s*\[\s*\{\s*"LockIndex"/.test(text)) throw new Error("add ?raw to a Consul key's URL");
  return text;
}
