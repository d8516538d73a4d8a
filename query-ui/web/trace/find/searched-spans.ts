import type { TraceTree } from '../../../../analysis/tree';
import type { JsonProcess, JsonTag } from '../../../../proto/jaeger/json-types';
import { applyTag, eventOfLog, timeNs } from '../../../../proto/jaeger/to-model';
import {
  type Attribute,
  newResource,
  newScope,
  newSpan,
  type Resource,
  type Span,
  type Value,
} from '../../../../proto/span';
import { addWarning } from '../../../../proto/warnings';
import { hexOf } from '../hex-of';

/**
 * By node index, as much of each span as a search looks at. The server's own reader of this JSON
 * needs Node's `Buffer`, and refuses a span that the page can well show.
 */
export function searchedSpans({ nodes, traceId }: TraceTree): Span[] {
  const scope = newScope();
  const fullId = traceId.padStart(32, '0');
  const resources = new Map<JsonProcess, Resource>();
  return nodes.map(({ span: json, process }) => {
    const resource = resources.get(process) ?? {
      ...newResource(),
      serviceName: process.serviceName,
      attributes: process.tags.map(attributeOf),
    };
    resources.set(process, resource);
    const span = newSpan(resource, scope);
    span.traceId = fullId;
    span.spanId = json.spanID;
    span.name = json.operationName;
    span.startTimeNs = timeNs(BigInt(Math.round(json.startTime)));
    span.endTimeNs = timeNs(BigInt(Math.round(json.startTime + json.duration)));
    for (const tag of json.tags) applyTag(span, attributeOf(tag));
    for (const warning of json.warnings ?? []) addWarning(span, warning);
    span.events = json.logs.map(({ fields }) => eventOfLog(0n, fields.map(attributeOf)));
    return span;
  });
}

function attributeOf({ key, type, value }: JsonTag): Attribute {
  if (typeof value !== 'string') return { key, value };
  if (type === 'binary') return { key, value: hexOf(value) ?? value };
  try {
    return { key, value: value.startsWith('[') ? listIn(value) : value };
  } catch {
    // It only looked like a list.
    return { key, value };
  }
}

/** Jaeger's JSON has a list as text, and a search matches each of its elements too. */
function listIn(text: string): Value {
  const list: Value[] = JSON.parse(text);
  const isPlain = list.every((element) => typeof element !== 'object' || element === null);
  return isPlain && JSON.stringify(list) === text ? list : text;
}
