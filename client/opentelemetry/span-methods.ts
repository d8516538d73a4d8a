import { performance } from 'node:perf_hooks';
import type * as otel from '@opentelemetry/api';
import type { TagValue } from '../../proto/flat-span';
import {
  ERROR_TAG,
  EVENT_FIELD,
  STATUS_CODE_TAG,
  STATUS_MESSAGE_TAG,
} from '../../proto/jaeger/conventions';
import type { Diagnostics } from '../diagnostics/logger';
import { epochUsOf, monotonicUs, wallClockOffsetUs } from '../span/clock';
import { isError, messageOf } from '../span/error-text';
import {
  addLog,
  addReferences,
  type LimitedRecord,
  linkAttributes,
  putTag,
} from '../span/limited-record';
import { indexOfTag } from '../span/limits';
import { toTagValue, toText } from '../span/tag-value';
import { fromOtelContext } from './span-context';

// OpenTelemetry's span methods, expressed as tags, logs and references.

/** The part of `Span` that these functions write to. */
interface WritableSpan extends LimitedRecord {
  readonly diagnostics: Diagnostics;
  integers: boolean;
  isRecording(): boolean;
  setTag(key: string, value: unknown): void;
  nowUs(): number;
  sampleOnTag(key: string, value: unknown): void;
}

const STATUS_OK = 1;
export const STATUS_ERROR = 2;
const MAX_LIST_ITEMS = 1024;
const hasOwn = Object.prototype.hasOwnProperty;

export function setAttribute(span: WritableSpan, key: string, value: unknown): void {
  if (value === undefined || value === null || key === '') return;
  span.integers = true;
  const name = toText(key);
  putTag(span, name, attributeValue(value));
  span.sampleOnTag(name, value);
}

export function setAttributes(span: WritableSpan, attributes: otel.Attributes): void {
  try {
    // First, because it decides whether the others are kept.
    const priority = attributes?.['sampling.priority'];
    if (priority !== undefined) span.setTag('sampling.priority', priority);
    if (!span.isRecording()) return;
    for (const key in attributes) {
      if (key !== 'sampling.priority' && hasOwn.call(attributes, key))
        setAttribute(span, key, attributes[key]);
    }
  } catch (error) {
    span.diagnostics.error('Could not read the attributes of a span', error);
  }
}

export function addEvent(
  span: WritableSpan,
  name: string,
  attributesOrTime: unknown,
  time: unknown,
): void {
  const fields: unknown[] = [EVENT_FIELD, toText(name)];
  let eventTime = time;
  try {
    if (isTime(attributesOrTime)) eventTime ??= attributesOrTime;
    else flatten(attributesOrTime as otel.Attributes | undefined, fields);
  } catch (error) {
    span.diagnostics.error('Could not read the attributes of an event', error);
  }
  span.integers = true;
  addLog(span, otelTimeUs(eventTime) ?? span.nowUs(), fields, attributeValue);
}

export function recordException(
  span: WritableSpan,
  exception: otel.Exception,
  time: unknown,
): void {
  try {
    const isObject = typeof exception === 'object' && exception !== null;
    const { code, name, message, stack } = fieldsOf(isObject ? exception : {});
    const attributes = {
      'exception.type': code ? toText(code) : name,
      'exception.message': message ?? (code || name ? undefined : toText(exception)),
      'exception.stacktrace': stack,
    };
    addEvent(span, 'exception', attributes, time);
  } catch (error) {
    span.diagnostics.error('Could not read an exception', error);
  }
}

/** An error as a value is written as its stack and its causes. */
function fieldsOf(exception: object): Record<string, unknown> {
  if (!isError(exception)) return exception as Record<string, unknown>;
  const { code, name } = exception as NodeJS.ErrnoException;
  return { code, name, message: messageOf(exception), stack: exception };
}

export function addLinks(span: WritableSpan, links: readonly otel.Link[]): void {
  try {
    for (const link of links) {
      const ids = fromOtelContext(link.context);
      if (!ids) continue;
      const attributes = linkAttributes(span, flatten(link.attributes, []), attributeValue);
      addReferences(span, [{ childOf: false, ids, attributes }]);
    }
  } catch (error) {
    span.diagnostics.error('Could not read the links of a span', error);
  }
}

/** As the specification orders them: unset changes nothing, and OK is final. */
export function setStatus(span: WritableSpan, status: otel.SpanStatus): void {
  try {
    const { code, message }: { code: number; message?: string } = status;
    if (code !== STATUS_OK && code !== STATUS_ERROR) return;
    const at = indexOfTag(span.tags, STATUS_CODE_TAG);
    if (at >= 0 && span.tags[at + 1] === 'OK') return;
    remove(span, STATUS_MESSAGE_TAG);
    setAttribute(span, STATUS_CODE_TAG, code === STATUS_OK ? 'OK' : 'ERROR');
    if (code === STATUS_OK) remove(span, ERROR_TAG);
    else {
      setAttribute(span, ERROR_TAG, true);
      if (message) setAttribute(span, STATUS_MESSAGE_TAG, toText(message));
    }
  } catch (error) {
    span.diagnostics.error('Could not read a status', error);
  }
}

function remove({ tags }: WritableSpan, key: string): void {
  for (let at = indexOfTag(tags, key); at >= 0; at = indexOfTag(tags, key)) tags.splice(at, 2);
}

/** A list of plain values stays a list. It is copied, since it may change before the span ends. */
function attributeValue(value: unknown): TagValue {
  if (typeof value !== 'object') return toTagValue(value);
  try {
    if (Array.isArray(value) && value.length <= MAX_LIST_ITEMS) {
      const items = Array.from(value, (item) => item ?? null);
      if (items.every(isPlain)) return items;
    }
  } catch {} // a getter or a proxy has thrown
  return toTagValue(value);
}

function isPlain(item: unknown): boolean {
  return item === null || ['string', 'number', 'boolean'].includes(typeof item);
}

/** Appends to `flat`, and returns it. Throws if the attributes cannot be read. */
function flatten(attributes: object | undefined, flat: unknown[]): unknown[] {
  for (const [key, value] of Object.entries(attributes ?? {})) {
    if (value !== undefined && value !== null) flat.push(key, value);
  }
  return flat;
}

function isTime(value: unknown): boolean {
  return typeof value === 'number' || Array.isArray(value) || value instanceof Date;
}

/** A date, `[seconds, nanoseconds]`, milliseconds since the epoch, or a `performance.now()`. */
export function otelTimeUs(time: unknown): number | undefined {
  try {
    if (Array.isArray(time)) return epochUsOf(time[0] * 1000 + time[1] / 1e6);
  } catch {
    return undefined;
  }
  if (typeof time === 'number' && time >= 0 && time <= performance.now()) {
    return Math.round(time * 1000) + wallClockOffsetUs(monotonicUs());
  }
  return epochUsOf(time);
}
