import { ZERO_SPAN_ID } from '../ids';
import {
  doubleOf,
  idOf,
  int64Of,
  isAbsent,
  listOf,
  microsecondsOf,
  objectOf,
  textOf,
  unsignedOf,
  valueOfJson,
} from '../json/json-values';
import { markMissingStart } from '../missing-starts';
import {
  type Attribute,
  newResource,
  newScope,
  newSpan,
  type Resource,
  type Span,
  UNNAMED_SERVICE,
  type Value,
} from '../span';
import { addWarning } from '../warnings';
import type { Reference } from './conventions';
import { applyFlags, applyReferences, applyTag, eventOfLog, timeNs } from './to-model';

// The parts of a trace in the format of Jaeger's query API, already parsed by `parseJson`. They are
// read one by one, because a trace lists its processes last and may be too large to hold.

const NO_SCOPE = newScope();

export function readJaegerProcess(process: unknown): Resource {
  const json = objectOf(process, 'a process');
  const serviceName = textOf(json.serviceName ?? UNNAMED_SERVICE, 'serviceName');
  return newResource(serviceName, tagsOf(json.tags, "a process's tags"));
}

/** @param resource the process that the span's `processID` names */
export function readJaegerSpan(item: unknown, resource: Resource): Span {
  const json = objectOf(item, 'a span');
  const span = newSpan(resource, NO_SCOPE);
  span.traceId = idOf(json.traceID, 'traceID', 16);
  span.spanId = idOf(json.spanID, 'spanID', 8);
  span.name = textOf(json.operationName, 'operationName');
  const startUs = microsecondsOf(json.startTime, 'startTime');
  // Jaeger prints a negative duration as the unsigned number that it wraps to.
  const durationUs = BigInt.asIntN(64, microsecondsOf(json.duration, 'duration'));
  span.startTimeNs = timeNs(startUs);
  span.endTimeNs = timeNs(startUs + durationUs);
  for (const tag of tagsOf(json.tags, 'tags')) applyTag(span, tag);
  applyFlags(span, Number(unsignedOf(json.flags, 'flags', 32)));
  span.events = listOf(json.logs, 'logs').map((log) => {
    const { timestamp, fields } = objectOf(log, 'a log');
    return eventOfLog(
      microsecondsOf(timestamp, "a log's timestamp"),
      tagsOf(fields, "a log's fields"),
    );
  });
  applyReferences(
    span,
    idOf(json.parentSpanID, 'parentSpanID', 8),
    listOf(json.references, 'references').map((each) => referenceOf(each, span.traceId)),
  );
  if (isAbsent(json.startTime)) markMissingStart(span);
  if (isAbsent(json.duration)) addWarning(span, 'The span has no duration, so it was set to 0.');
  for (const warning of listOf(json.warnings, 'warnings')) {
    addWarning(span, textOf(warning, 'a warning'));
  }
  return span;
}

function referenceOf(item: unknown, ownTraceId: string): Reference {
  const json = objectOf(item, 'a reference');
  return {
    childOf: textOf(json.refType, 'refType').toUpperCase() !== 'FOLLOWS_FROM',
    traceId: idOf(json.traceID, "a reference's traceID", 16) || ownTraceId,
    spanId: idOf(json.spanID, "a reference's spanID", 8) || ZERO_SPAN_ID,
  };
}

export function tagsOf(list: unknown, name: string): Attribute[] {
  return listOf(list, name).map((item) => {
    const { key, type, value } = objectOf(item, 'a tag');
    return {
      key: textOf(key, "a tag's key"),
      value: typedValue(textOf(type, "a tag's type").toLowerCase(), value),
    };
  });
}

/** Any type may be encoded as a string, as Jaeger does in Elasticsearch. */
function typedValue(type: string, json: unknown): Value {
  switch (type) {
    case 'string':
      return textOf(json, "a tag's value");
    case 'bool':
      return json === true || json === 'true';
    case 'int64':
      return int64Of(json, 'an int64 tag');
    case 'float64':
      return doubleOf(json, 'a float64 tag');
    case 'binary':
      return new Uint8Array(Buffer.from(textOf(json, 'a binary tag'), 'base64'));
    default:
      return valueOfJson(json ?? '');
  }
}
