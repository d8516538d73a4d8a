import { createParser, type EventSourceMessage } from 'eventsource-parser';
import { outage, request } from './request';

/** The server sends a heartbeat every 15 seconds. A connection can die without being closed. */
const MAX_SILENCE_MS = 40_000;

interface Listeners {
  readonly onOpen: () => void;
  readonly onEvent: (event: EventSourceMessage) => void;
}

/**
 * Follows server-sent events until the connection is lost, and then fails as any request does. A
 * browser's `EventSource` would give up at a proxy's error, and not say why it was refused.
 */
export async function followEvents(
  url: string,
  signal: AbortSignal,
  { onOpen, onEvent }: Listeners,
): Promise<never> {
  const { body } = await request(url, { signal });
  const reader = body?.pipeThrough(new TextDecoderStream()).getReader();
  const parser = createParser({ onEvent });
  onOpen();
  while (reader) {
    const silence = setTimeout(() => reader.cancel(), MAX_SILENCE_MS);
    const chunk = await reader.read().catch(() => undefined);
    clearTimeout(silence);
    if (chunk?.value === undefined) break;
    parser.feed(chunk.value);
  }
  throw outage('The connection to the server was lost.');
}
