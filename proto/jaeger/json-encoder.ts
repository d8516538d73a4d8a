import { shortTraceId } from '../ids';
import {
  type Attribute,
  durationUs,
  eventTimeUs,
  type Resource,
  type Span,
  startUs,
} from '../span';
import { JSON_PIECE_BYTES, splitByBytes } from '../span-size';
import { asBuffer, valueText } from '../value-text';
import { warningsOf } from '../warnings';
import { toCompactRun } from './compact-json';
import { JAEGER_FLAGS_KEY, SAMPLED_FLAG } from './conventions';
import { displayAttributes, logFields, references } from './from-model';
import type { JsonProcess, JsonSpan, JsonTag, JsonTrace } from './json-types';

/** @param spans at least one, all of one trace */
export function toJsonTrace(spans: readonly Span[]): JsonTrace {
  const { processes, processId } = processTable();
  return {
    traceID: shortTraceId(spans[0].traceId),
    spans: spans.map((span) => toJsonSpan(span, processId(span.resource))),
    processes,
    warnings: null,
  };
}

/** The JSON of `toJsonTrace`, or its compact form, in pieces: a large trace is never one string. */
export function* jsonTracePieces(spans: readonly Span[], isCompact: boolean): Generator<string> {
  const { processes, processId } = processTable();
  let prefix = `{"traceID":"${shortTraceId(spans[0].traceId)}","spans":[`;
  for (const slice of splitByBytes(spans, JSON_PIECE_BYTES)) {
    const list = slice.map((span) => toJsonSpan(span, processId(span.resource)));
    yield prefix + JSON.stringify(isCompact ? [toCompactRun(list)] : list).slice(1, -1);
    prefix = ',';
  }
  yield `],"processes":${JSON.stringify(processes)},"warnings":null}`;
}

/** `processId` enters each distinct resource into `processes`. */
function processTable() {
  const processes: Record<string, JsonProcess> = {};
  const idByContent = new Map<string, string>();
  const idByResource = new Map<Resource, string>();

  function processId(resource: Resource): string {
    const known = idByResource.get(resource);
    if (known !== undefined) return known;
    const process = { serviceName: resource.serviceName, tags: resource.attributes.map(toJsonTag) };
    const content = JSON.stringify(process);
    const id = idByContent.get(content) ?? `p${idByContent.size + 1}`;
    idByContent.set(content, id);
    idByResource.set(resource, id);
    processes[id] = process;
    return id;
  }

  return { processes, processId };
}

function toJsonSpan(span: Span, processID: string): JsonSpan {
  let flags = span.flags & SAMPLED_FLAG;
  for (const { key, value } of span.attributes) {
    if (key === JAEGER_FLAGS_KEY && typeof value === 'bigint') flags = Number(value);
  }
  const warnings = warningsOf(span);
  return {
    traceID: shortTraceId(span.traceId),
    spanID: span.spanId,
    flags: flags || undefined,
    operationName: span.name,
    references: references(span).map(({ childOf, traceId, spanId }) => ({
      refType: childOf ? 'CHILD_OF' : 'FOLLOWS_FROM',
      traceID: shortTraceId(traceId),
      spanID: spanId,
    })),
    startTime: startUs(span),
    duration: durationUs(span),
    tags: displayAttributes(span).map(toJsonTag),
    logs: span.events.map((event) => ({
      timestamp: eventTimeUs(event),
      fields: logFields(event).map(toJsonTag),
    })),
    processID,
    warnings: warnings.length > 0 ? warnings : null,
  };
}

function toJsonTag({ key, value }: Attribute): JsonTag {
  if (typeof value === 'boolean') return { key, type: 'bool', value };
  if (typeof value === 'number') {
    return { key, type: 'float64', value: Number.isFinite(value) ? value : String(value) };
  }
  if (typeof value === 'bigint') {
    const exact = Number.isSafeInteger(Number(value));
    return { key, type: 'int64', value: exact ? Number(value) : String(value) };
  }
  if (value instanceof Uint8Array) {
    return { key, type: 'binary', value: asBuffer(value).toString('base64') };
  }
  return { key, type: 'string', value: valueText(value) };
}
