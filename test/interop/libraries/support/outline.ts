import { SPAN_KIND_NAMES, type Span, StatusCode, type Value } from '../../../../proto/span';

export interface Row {
  /** `client SELECT users`, indented by a space for each ancestor. A failed span ends in ` !`. */
  readonly line: string;
  readonly span: Span;
}

/** The spans below `parent`, depth first. Siblings are in the order of their lines, then of time. */
export function rowsBelow(
  spans: Span[],
  parent: Pick<Span, 'traceId' | 'spanId'>,
  indent = '',
): Row[] {
  return spans
    .filter(
      ({ traceId, parentSpanId }) => traceId === parent.traceId && parentSpanId === parent.spanId,
    )
    .map((span) => ({ line: indent + lineOf(span), span }))
    .sort(
      (one, other) =>
        Number(one.line > other.line) - Number(one.line < other.line) ||
        Number(one.span.startTimeNs - other.span.startTimeNs),
    )
    .flatMap((row) => [row, ...rowsBelow(spans, row.span, `${indent} `)]);
}

export function lineOf({ kind, name, statusCode }: Span): string {
  const kindName = kind > 1 ? `${SPAN_KIND_NAMES[kind]} ` : '';
  return `${kindName}${name}${statusCode === StatusCode.error ? ' !' : ''}`;
}

/**
 * The span's attributes, and those of its events, with integers as numbers. `durationMs` and
 * `links`, the number of them, are added.
 */
export function factsOf(span: Span): Record<string, any> {
  const attributes = [...span.events.flatMap((event) => event.attributes), ...span.attributes];
  return {
    ...Object.fromEntries(attributes.map(({ key, value }) => [key, plain(value)])),
    durationMs: Number(span.endTimeNs - span.startTimeNs) / 1e6,
    links: span.links.length,
  };
}

function plain(value: Value): unknown {
  if (Array.isArray(value)) return value.map(plain);
  return typeof value === 'bigint' ? Number(value) : value;
}
