import { setKindFromJson, setStatusFromJson } from '../../enums';
import { ZERO_SPAN_ID } from '../../ids';
import { EVENT_FIELD } from '../../jaeger/conventions';
import { readJaegerSpan, tagsOf } from '../../jaeger/json-decoder';
import {
  doubleOf,
  idOf,
  isAbsent,
  type JsonObject,
  listOf,
  objectOf,
  textOf,
} from '../../json/json-values';
import { parseJson } from '../../json/parse-json';
import { resourceWith } from '../../otlp/json-decoder';
import { newLink, newScope, type Span } from '../../span';

// Grafana holds a query's result as data frames: tables, stored column by column. In a trace's frame
// each row is a span, much like Jaeger's but with times in milliseconds.

export const TRACE_COLUMNS = ['traceID', 'spanID', 'operationName', 'startTime'];
/** In milliseconds this is the year 5138. Grafana leaves the times of Zipkin's events in microseconds. */
const MAX_MS = 1e14;

/** Its columns are either in `fields`, or named in `schema` and listed in `data`. */
export function isFrame(json: JsonObject): boolean {
  return 'schema' in json || Array.isArray(json.fields);
}

/** The cell of one row in the named column. */
type Row = (column: string) => unknown;

/** None for a frame that is no trace, such as the node graph that comes with one. */
export function rowsOf(frame: JsonObject): Row[] {
  const values = listOf(objectOf(frame.data, 'data').values, 'values');
  const fields = listOf(frame.fields ?? objectOf(frame.schema, 'schema').fields, 'fields');
  const columns = new Map(
    fields.map((item, at) => {
      const field = objectOf(item, 'a field');
      return [textOf(field.name, "a field's name"), listOf(field.values ?? values[at], 'values')];
    }),
  );
  if (!TRACE_COLUMNS.every((name) => columns.has(name))) return [];
  return (columns.get('spanID') ?? []).map((_, at) => (column) => columns.get(column)?.[at]);
}

export function readFrameRow(row: Row): Span {
  const resource = resourceWith(tagsOf(listIn(row, 'serviceTags'), 'serviceTags'));
  resource.serviceName = textOf(row('serviceName'), 'serviceName') || resource.serviceName;
  const asInJaeger = {
    traceID: row('traceID'),
    spanID: row('spanID'),
    parentSpanID: row('parentSpanID'),
    operationName: row('operationName'),
    startTime: fromMilliseconds(row('startTime'), 'startTime'),
    duration: fromMilliseconds(row('duration'), 'duration'),
    tags: listIn(row, 'tags'),
    logs: listIn(row, 'logs').map(logOf),
    warnings: listIn(row, 'warnings'),
  };
  const span = readJaegerSpan(asInJaeger, resource);
  for (const item of listIn(row, 'references')) {
    const { traceID, spanID, tags } = objectOf(item, 'a reference');
    const link = newLink(
      idOf(traceID, "a reference's traceID", 16) || span.traceId,
      idOf(spanID, "a reference's spanID", 8) || ZERO_SPAN_ID,
    );
    span.links.push({ ...link, attributes: tagsOf(tags, "a reference's tags") });
  }
  // Older versions have these as tags, which are read already.
  if (row('kind')) setKindFromJson(span, row('kind'));
  if (row('statusCode')) setStatusFromJson(span, row('statusCode'), row('statusMessage'));
  span.traceState ||= textOf(row('traceState'), 'traceState');
  const library = textOf(row('instrumentationLibraryName'), "a library's name");
  if (library)
    span.scope = newScope(
      library,
      textOf(row('instrumentationLibraryVersion'), "a library's version"),
    );
  return span;
}

/** Older versions encode a list as JSON in a string. */
function listIn(row: Row, column: string): readonly unknown[] {
  const cell = row(column);
  return listOf(typeof cell === 'string' ? parseJson(cell || 'null') : cell, column);
}

function logOf(item: unknown): JsonObject {
  const { timestamp, name, fields } = objectOf(item, 'a log');
  const named = name ? [{ key: EVENT_FIELD, value: name }] : [];
  return {
    timestamp:
      doubleOf(timestamp, "a log's timestamp") > MAX_MS
        ? timestamp
        : fromMilliseconds(timestamp, "a log's timestamp"),
    fields: [...named, ...listOf(fields, "a log's fields")],
  };
}

function fromMilliseconds(milliseconds: unknown, name: string): number | undefined {
  return isAbsent(milliseconds) ? undefined : doubleOf(milliseconds, name) * 1000;
}
