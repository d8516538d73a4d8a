import { DecodeError } from '../decode-error';
import { entriesOf } from '../json/json-values';
import { parseJson } from '../json/parse-json';
import { type Link, newEvent, newLink, type SpanEvent } from '../span';
import { valueText } from '../value-text';

// Zipkin has no links, and its annotations are plain text. The OpenTelemetry collector packs what
// is missing into text, which Jaeger unpacks:
//   an event   name|{"attribute":1}|dropped count
//   a link     trace id|span id|trace state|{"attribute":1}|dropped count

/** Followed by the link's position, from 0. */
export const LINK_TAG_PREFIX = 'otlp.link.';

type Packed = Pick<Link, 'attributes' | 'droppedAttributesCount'>;

export function packEvent(event: SpanEvent): string {
  const plain = event.attributes.length === 0 && event.droppedAttributesCount === 0;
  return plain ? event.name : pack(event.name, event);
}

export function packLink(link: Link): string {
  return pack(`${link.traceId}|${link.spanId}|${link.traceState}`, link);
}

function pack(head: string, { attributes, droppedAttributesCount }: Packed): string {
  return `${head}|${valueText({ entries: attributes })}|${droppedAttributesCount}`;
}

/** Text that is not in the packed form is all the event's name. */
export function unpackEvent(text: string): SpanEvent {
  const event = newEvent();
  event.name = unpack(text, event) ?? text;
  return event;
}

export function unpackLink(text: string): Link | undefined {
  const link = newLink();
  const head = /^([\da-f]{32})\|([\da-f]{16})\|(.*)$/s.exec(unpack(text, link) ?? '');
  if (!head) return undefined;
  [, link.traceId, link.spanId, link.traceState] = head;
  return link;
}

/** Fills in `target`, and returns the text before the attributes. */
function unpack(text: string, target: Packed): string | undefined {
  const close = text.lastIndexOf('}|');
  const dropped = text.slice(close + 2);
  if (close < 0 || !/^\d{1,10}$/.test(dropped) || Number(dropped) >= 2 ** 32) return undefined;
  const open = matchingBrace(text, close) - 1;
  if (text[open] !== '|') return undefined;
  try {
    target.attributes = entriesOf(parseJson(text.slice(open + 1, close + 1)), 0);
  } catch (error) {
    if (error instanceof DecodeError) return undefined;
    throw error;
  }
  target.droppedAttributesCount = Number(dropped);
  return text.slice(0, open);
}

/** Found from the end, because the text before the JSON may hold any character. -1 if none. */
function matchingBrace(text: string, close: number): number {
  let [depth, quoted] = [0, false];
  for (let at = close; at >= 0; at--) {
    if (text[at] === '"') {
      let backslashes = 0;
      while (text[at - backslashes - 1] === '\\') backslashes++;
      if (backslashes % 2 === 0) quoted = !quoted;
    } else if (!quoted && text[at] === '}') depth++;
    else if (!quoted && text[at] === '{' && --depth === 0) return at;
  }
  return -1;
}
