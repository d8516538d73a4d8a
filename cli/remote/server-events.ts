import { StringDecoder } from 'node:string_decoder';
import { createParser } from 'eventsource-parser';

const MAX_EVENT_LENGTH = 16 * 1024 * 1024;

export interface ServerEvent {
  /** `message`, unless the server names it. */
  readonly name: string;
  readonly data: string;
}

/** Reads `text/event-stream`. An event that the stream's end cuts off is dropped. */
export async function* serverEvents(chunks: AsyncIterable<Buffer>): AsyncGenerator<ServerEvent> {
  const decoder = new StringDecoder();
  const events: ServerEvent[] = [];
  const parser = createParser({
    maxBufferSize: MAX_EVENT_LENGTH,
    onEvent: ({ event, data }) => events.push({ name: event ?? 'message', data }),
    onError({ type }) {
      if (type === 'max-buffer-size-exceeded') throw new Error('an event is over 16 MB');
    },
  });
  let text = '';
  for await (const chunk of chunks) {
    text = decoder.write(chunk);
    parser.feed(text);
    yield* events.splice(0);
  }
  // The parser waits to see whether a line feed follows a carriage return.
  if (text.endsWith('\r')) parser.feed('\n');
  yield* events;
}
