import { DecodedBatch } from '../decoded-batch';
import { warnOfUnknown } from '../enums';
import { ZERO_SPAN_ID } from '../ids';
import { ERROR_TAG, KIND_TAG } from '../jaeger/conventions';
import { applyFlags, applyTag, timeNs } from '../jaeger/to-model';
import { borrowMissingStarts } from '../missing-starts';
import {
  type Attribute,
  newScope,
  newSpan,
  type Resource,
  type Scope,
  SPAN_KIND_NAMES,
  type Span,
  SpanKind,
  StatusCode,
} from '../span';
import { valueText } from '../value-text';
import { addWarning } from '../warnings';
import { absenceTags, DEBUG_FLAGS, SHARED_KEY } from './conventions';
import { endpointKey, remoteTags, resourceOf } from './endpoints';
import { LINK_TAG_PREFIX, unpackEvent, unpackLink } from './packed-text';
import type { Endpoint, ZipkinSpan } from './zipkin-span';

/** Gathers the spans of one message, whatever its encoding. */
export class BatchBuilder {
  readonly batch = new DecodedBatch();
  readonly #resources = new Map<string, Resource>();
  readonly #scope = newScope();

  add(sources: readonly ZipkinSpan[]): void {
    for (const source of sources) {
      this.batch.add(toModel(source, this.#resourceOf(source.local), this.#scope));
    }
  }

  finish(): DecodedBatch {
    borrowMissingStarts(this.batch.spans);
    return this.batch;
  }

  #resourceOf(local: Endpoint): Resource {
    const key = endpointKey(local);
    const resource = this.#resources.get(key) ?? resourceOf(local);
    this.#resources.set(key, resource);
    return resource;
  }
}

/** A span with no timestamp starts at 0, and is marked. */
function toModel(source: ZipkinSpan, resource: Resource, scope: Scope): Span {
  const span = newSpan(resource, scope);
  span.traceId = source.traceId;
  span.name = source.name;
  span.kind = source.kind;
  span.startTimeNs = timeNs(source.timestampUs);
  span.endTimeNs = timeNs(span.startTimeNs / 1000n + source.durationUs);
  span.events = source.annotations.map(({ timestampUs, value }) => {
    const event = unpackEvent(value);
    event.timeNs = timeNs(timestampUs);
    return event;
  });

  const remote = remoteTags(source.remote);
  span.attributes.push(...remote);
  for (const tag of source.tags) {
    // OpenTelemetry's exporters repeat the remote endpoint in tags.
    const isRepeat = remote.some(
      ({ key, value }) => key === tag.key && String(value) === tag.value,
    );
    if (!isRepeat) applyZipkinTag(span, tag);
  }
  if (source.unknownKind !== undefined) warnOfUnknown(span, 'kind', source.unknownKind);
  if (source.debug) applyFlags(span, DEBUG_FLAGS);
  if (source.shared) span.attributes.push({ key: SHARED_KEY, value: true });
  const absent = {
    name: source.name === '',
    timestamp: source.timestampUs <= 0n,
    duration: source.durationUs === 0n,
  };
  span.attributes.push(...absenceTags((field) => absent[field]));

  span.spanId = lowHalf(span, source.id, 'id');
  const parentId = lowHalf(span, source.parentId, 'parent id');
  // Some tracers encode "no parent" as the span's own id.
  if (parentId !== ZERO_SPAN_ID && parentId !== span.spanId) span.parentSpanId = parentId;
  return span;
}

function lowHalf(span: Span, id: string, name: string): string {
  if (id !== '' && !id.startsWith(ZERO_SPAN_ID)) {
    addWarning(
      span,
      `The ${name} ${id} is too long for a span, and was cut to its last 16 digits.`,
    );
  }
  return id.slice(16);
}

function applyZipkinTag(span: Span, tag: Attribute): void {
  const { key, value } = tag;
  if (key === ERROR_TAG) {
    applyError(span, tag);
  } else if (key === KIND_TAG && span.kind !== SpanKind.unspecified) {
    if (value !== SPAN_KIND_NAMES[span.kind]) span.attributes.push(tag);
  } else {
    const link = key.startsWith(LINK_TAG_PREFIX) && unpackLink(valueText(value));
    if (link) span.links.push(link);
    else applyTag(span, tag);
  }
}

/** In Zipkin the tag's presence marks a failure, and its value, which may be empty, says why. */
function applyError(span: Span, tag: Attribute): void {
  const text = valueText(tag.value);
  if (text !== 'false') span.statusCode = StatusCode.error;
  if (text !== 'true') span.attributes.push(tag);
  if (text !== 'true' && text !== 'false') span.statusMessage ||= text;
}
