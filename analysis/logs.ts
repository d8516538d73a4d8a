import { attributeText } from '../proto/attribute-text';
import { EVENT_FIELD } from '../proto/jaeger/conventions';
import { logFields } from '../proto/jaeger/from-model';
import { logLevelNamed } from '../proto/log-level';
import {
  isOfAnotherSpan,
  LOG_EVENT_NAME,
  LOG_KEYS,
  LOG_LEVELS,
  LOG_SPAN_KEY,
  type LogLevel,
} from '../proto/log-record';
import { type Attribute, eventTimeUs, type SpanEvent } from '../proto/span';
import { displayText } from '../proto/value-text';
import type { SpanNode } from './tree';

/** An event as a line of a log. */
export interface LogLine {
  /** As it was sent, or empty. */
  readonly levelText: string;
  /** Undefined if `levelText` names none that is known. */
  readonly level: LogLevel | undefined;
  /** With the event's name and its exception, if it has them. */
  readonly message: string;
}

export interface TraceLog extends LogLine {
  readonly node: SpanNode;
  readonly timeUs: number;
  /** Its own span is missing, so it is only shown on `node`. */
  readonly isOfAnotherSpan: boolean;
}

/** Undefined unless the event is a log, or has a level as the logs of OpenTracing's spans do. */
export function logLineOf(event: SpanEvent): LogLine | undefined {
  const text = (key: string): string => attributeText(event.attributes, [key]) ?? '';
  const levelText = text(LOG_KEYS.level);
  if (levelText === '' && event.name !== LOG_EVENT_NAME) return undefined;
  const name = attributeText(logFields(event), [EVENT_FIELD]) ?? '';
  const parts = [
    name === LOG_EVENT_NAME || name === 'exception' ? '' : name,
    text(LOG_KEYS.message),
    text('exception.type'),
    text('exception.message') || text('err.message'),
  ];
  const message = [...new Set(parts)].filter(Boolean).join(': ');
  return { levelText, level: logLevelNamed(levelText), message };
}

const FIRST_KEYS = [EVENT_FIELD, LOG_KEYS.level, LOG_KEYS.message];

/** An event's fields for a reader: its name, level and message come first. */
export function fieldsInReadingOrder(event: SpanEvent): Attribute[] {
  const rank = ({ key }: Attribute): number =>
    FIRST_KEYS.includes(key) ? FIRST_KEYS.indexOf(key) : FIRST_KEYS.length;
  return logFields(event).toSorted((a, b) => rank(a) - rank(b));
}

function fieldsText({ attributes }: SpanEvent): string {
  return attributes
    .filter(({ key }) => !FIRST_KEYS.includes(key) && key !== LOG_SPAN_KEY)
    .map(({ key, value }) => `${key}=${displayText(value)}`)
    .join(' ');
}

/** For a search that found nothing: a sentence on the levels, if it asks for another. */
export function levelHintFor(query: string): string | undefined {
  const asked = [...query.matchAll(/(?:^|[\s(])level\s*=\s*["']?(\w+)(?![\w*])/g)];
  if (asked.every(([, name]) => logLevelNamed(name) === name)) return undefined;
  return `The usual levels are ${LOG_LEVELS.join(', ')}.`;
}

/** The logs of these spans, in time order. One with no message has its fields in that place. */
export function logsOf(nodes: readonly SpanNode[]): TraceLog[] {
  const logs: TraceLog[] = [];
  for (const node of nodes) {
    for (const event of node.span.events) {
      const line = logLineOf(event);
      if (line)
        logs.push({
          ...line,
          message: line.message || fieldsText(event),
          node,
          timeUs: eventTimeUs(event),
          isOfAnotherSpan: isOfAnotherSpan(event),
        });
    }
  }
  return logs.sort((a, b) => a.timeUs - b.timeUs);
}

/** At most `count`, in their order. Among equally severe ones, the first are kept. */
export function mostSevere<Line extends LogLine>(lines: readonly Line[], count: number): Line[] {
  const kept = new Set(lines.toSorted((a, b) => severityOf(b) - severityOf(a)).slice(0, count));
  return lines.filter((line) => kept.has(line));
}

/** For sorting. An unknown level ranks with `info`. */
export function severityOf({ level = 'info' }: Partial<LogLine> = {}): number {
  return LOG_LEVELS.indexOf(level);
}
