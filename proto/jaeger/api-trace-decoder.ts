import {
  type Attribute,
  newResource,
  newScope,
  newSpan,
  type Resource,
  type Span,
  type Value,
} from '../span';
import { addWarning } from '../warnings';
import { type CompactTrace, toCompactRun } from './compact-json';
import { ERROR_TAG } from './conventions';
import type { JsonProcess, JsonReference, JsonTag, JsonTrace } from './json-types';
import { applyAsField, applyFlags, applyReferences, eventOfLog, timeNs } from './to-model';

const NO_SCOPE = newScope();
const UNKNOWN_RESOURCE = newResource('unknown');

// Decodes a trace that the query API has sent, for the web app and the terminal. Unlike
// json-decoder.ts, which reads files, it validates nothing and runs in a browser.

export function decodeApiTrace(trace: JsonTrace): Span[] {
  return decodeCompactTrace({ ...trace, spans: [toCompactRun(trace.spans)] });
}

/** Spans share their equal attributes, which keeps a large trace quick to open. */
export function decodeCompactTrace(trace: CompactTrace): Span[] {
  const traceId = trace.traceID.padStart(32, '0');
  const resources = new Map(
    Object.entries(trace.processes).map(([id, process]) => [id, resourceOf(process)]),
  );
  let lastScope = NO_SCOPE;
  return trace.spans.flatMap((run) => {
    const attributes = run.tags.map(([key, type, value]) => attributeOf({ key, type, value }));
    return run.spans.map((compact) => {
      const [
        spanId,
        name,
        references,
        startUs,
        durationUs,
        tags,
        processId,
        flags,
        logs,
        warnings,
      ] = compact;
      const span = newSpan(resources.get(processId) ?? UNKNOWN_RESOURCE, NO_SCOPE);
      span.traceId = traceId;
      span.spanId = spanId;
      span.name = name;
      span.startTimeNs = timeNs(BigInt(Math.round(startUs)));
      span.endTimeNs = span.startTimeNs + BigInt(Math.round(durationUs)) * 1000n;
      setAttributes(
        span,
        tags.map((index) => attributes[index]),
      );
      if (span.scope.name === lastScope.name && span.scope.version === lastScope.version)
        span.scope = lastScope;
      lastScope = span.scope;
      applyFlags(span, flags);
      for (const warning of warnings ?? []) addWarning(span, warning);
      for (const { timestamp, fields } of logs ?? []) {
        span.events.push(eventOfLog(BigInt(Math.round(timestamp)), fields.map(attributeOf)));
      }
      if (typeof references === 'string') span.parentSpanId = references;
      else setReferences(span, references);
      return span;
    });
  });
}

function resourceOf({ serviceName, tags }: JsonProcess): Resource {
  return newResource(serviceName, tags?.map(attributeOf));
}

/** Tags that map to fields also stay attributes, so that a span shows the tags that were sent. */
function setAttributes(span: Span, attributes: Attribute[]): void {
  span.attributes = attributes;
  for (const { key, value } of attributes) {
    // An error status comes with a tag of its own. This one may be a plain attribute.
    if (key !== ERROR_TAG) applyAsField(span, key, value);
  }
}

/** The API lists the parent first. */
function setReferences(span: Span, list: readonly JsonReference[]): void {
  const references = list.map(({ refType, traceID, spanID }) => ({
    childOf: refType === 'CHILD_OF',
    traceId: traceID.padStart(32, '0'),
    spanId: spanID,
  }));
  const parent = references.find(({ traceId }) => traceId === span.traceId);
  applyReferences(span, parent?.spanId ?? '', references);
}

function attributeOf(tag: JsonTag): Attribute {
  return { key: tag.key, value: typedValue(tag) };
}

function typedValue({ type, value }: JsonTag): Value {
  try {
    if (type === 'int64') return BigInt(value);
    if (typeof value !== 'string') return value;
    if (type === 'float64') return Number(value);
    if (type === 'binary') return Uint8Array.from(atob(value), (byte) => byte.charCodeAt(0));
    return value.startsWith('[') && value.endsWith(']') ? listIn(value) : value;
  } catch {
    // It only looked like a list, or is not of the type that it claims.
    return value;
  }
}

/** Jaeger's JSON encodes a list as a string. It is parsed so that a search can match elements. */
function listIn(text: string): Value {
  const list: Value[] = JSON.parse(text);
  const isFlat = list.every((element) => typeof element !== 'object' || element === null);
  return isFlat && JSON.stringify(list) === text ? list : text;
}
