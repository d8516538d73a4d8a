import { textOf } from './json/json-values';
import { SPAN_KIND_NAMES, type Span, type SpanKind, type StatusCode } from './span';
import { addWarning } from './warnings';

const STATUS_NAMES = ['unset', 'ok', 'error'];

/** Says on the span that a value was left out, such as a kind from a later version of its protocol. */
export function warnOfUnknown(span: Span, field: 'kind' | 'status', value: string | number): void {
  const shown = JSON.stringify(String(value).slice(0, 60).toWellFormed());
  addWarning(span, `The span's ${field}, ${shown}, is unknown and was left out.`);
}

/** From OTLP's number, or from a name such as `SPAN_KIND_SERVER`, `SpanKind.SERVER` or `server`. */
export function setKindFromJson(span: Span, json: unknown): void {
  span.kind = enumOf(span, 'kind', json, SPAN_KIND_NAMES) as SpanKind;
}

export function setStatusFromJson(span: Span, code: unknown, message: unknown): void {
  span.statusCode = enumOf(span, 'status', code, STATUS_NAMES) as StatusCode;
  span.statusMessage = textOf(message, "a status's message");
}

function enumOf(
  span: Span,
  field: 'kind' | 'status',
  json: unknown,
  names: readonly string[],
): number {
  const text = textOf(json, `a span's ${field}`);
  const name = text.slice(Math.max(text.lastIndexOf('_'), text.lastIndexOf('.')) + 1).toLowerCase();
  if (text === '' || name === 'unspecified') return 0;
  const number = /^\d$/.test(text) ? Number(text) : names.indexOf(name || text);
  if (number >= 0 && number < names.length) return number;
  warnOfUnknown(span, field, text);
  return 0;
}
