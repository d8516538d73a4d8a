import { StringDecoder } from 'node:string_decoder';

const MAX_EVENT_LENGTH = 16 * 1024 * 1024;

export interface ServerEvent {
  /** `message`, unless the server names it. */
  readonly name: string;
  readonly data: string;
}

/** Reads `text/event-stream`. An event that the stream's end cuts off is dropped. */
export async function* serverEvents(chunks: AsyncIterable<Buffer>): AsyncGenerator<ServerEvent> {
  const decoder = new StringDecoder();
  let [unfinished, name, data, afterReturn] = ['', '', '', false];
  for await (const chunk of chunks) {
    const text = decoder.write(chunk);
    if (text === '') continue;
    // The two halves of a line's end may come in two chunks.
    const lines = text.slice(afterReturn && text[0] === '\n' ? 1 : 0).split(/\r\n|\r|\n/);
    afterReturn = text.endsWith('\r');
    lines[0] = unfinished + lines[0];
    unfinished = lines.pop() ?? '';
    for (const line of lines) {
      const [, field, value = ''] = /^([^:]*)(?:: ?(.*))?$/s.exec(line) ?? [];
      if (field === 'event') name = value;
      if (field === 'data') data += `${value}\n`;
      if (line !== '') continue;
      if (data !== '') yield { name: name || 'message', data: data.slice(0, -1) };
      [name, data] = ['', ''];
    }
    if (unfinished.length + data.length > MAX_EVENT_LENGTH)
      throw new Error('an event is over 16 MB');
  }
}
