import type * as otel from '@opentelemetry/api';
import type { TagValue } from '../../proto/flat-span';
import {
  ERROR_TAG,
  EVENT_FIELD,
  STATUS_CODE_TAG,
  STATUS_MESSAGE_TAG,
} from '../../proto/jaeger/conventions';
import type { Diagnostics } from '../diagnostics/logger';
import type { ReferenceRecord } from '../span/record';
import { toText } from '../span/tag-value';
import { fromOtelContext } from './span-context';
import { attributeValue, flatten, isTime, otelTimeUs } from './values';

// OpenTelemetry's span methods, expressed as tags, logs and references.

/** The part of `Span` that these functions write to. */
interface WritableSpan {
  readonly tags: TagValue[];
  readonly diagnostics: Diagnostics;
  integers: boolean;
  isRecording(): boolean;
  setTag(key: string, value: unknown): void;
  appendTag(key: string, value: TagValue): void;
  appendLog(fields: TagValue[], timeUs: number | undefined): void;
  appendReference(reference: ReferenceRecord): void;
  sampleOnTag(key: string, value: unknown): void;
}

const STATUS_OK = 1;
const STATUS_ERROR = 2;

export function setAttribute(span: WritableSpan, key: string, value: unknown): void {
  if (value === undefined || value === null || key === '') return;
  span.integers = true;
  const name = toText(key);
  const at = indexOfTag(span, name);
  if (at < 0) span.appendTag(name, attributeValue(value));
  else span.tags[at + 1] = attributeValue(value);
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
  const fields: TagValue[] = [EVENT_FIELD, toText(name)];
  let eventTime = time;
  try {
    if (isTime(attributesOrTime)) eventTime ??= attributesOrTime;
    else flatten(attributesOrTime as otel.Attributes | undefined, fields);
  } catch (error) {
    span.diagnostics.error('Could not read the attributes of an event', error);
  }
  span.integers = true;
  span.appendLog(fields, otelTimeUs(eventTime));
}

export function recordException(
  span: WritableSpan,
  exception: otel.Exception,
  time: unknown,
): void {
  try {
    const isObject = typeof exception === 'object' && exception !== null;
    const { code, name, message, stack } = (isObject ? exception : {}) as Record<string, unknown>;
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

export function addLinks(span: WritableSpan, links: readonly otel.Link[]): void {
  try {
    for (const link of links) {
      const ids = fromOtelContext(link.context);
      if (ids)
        span.appendReference({ childOf: false, ids, attributes: flatten(link.attributes, []) });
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
    const at = indexOfTag(span, STATUS_CODE_TAG);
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

/** A scan: for the tags that a span has, it costs less than keeping a map would. */
function indexOfTag({ tags }: WritableSpan, key: string): number {
  for (let index = tags.length - 2; index >= 0; index -= 2) {
    if (tags[index] === key) return index;
  }
  return -1;
}

function remove(span: WritableSpan, key: string): void {
  for (let at = indexOfTag(span, key); at >= 0; at = indexOfTag(span, key)) span.tags.splice(at, 2);
}

const hasOwn = Object.prototype.hasOwnProperty;
