import type * as opentracing from 'opentracing';
import { FORMAT_TEXT_MAP } from 'opentracing';
import { applyChanges, entriesOf } from '../propagation/carrier';
import { headerChanges } from '../propagation/header-changes';
import { MESSAGE } from '../propagation/header-merger';
import { headerText } from '../propagation/header-text';
import type { AnySpan } from '../span/span';
import { SpanContext } from '../span/span-context';
import type { Tracer } from '../tracer';

/** A message's headers can hold anything, payloads too. Past these bounds they are not read. */
const MAX_HEADERS = 1024;
const MAX_VALUE_BYTES = 16 * 1024;

/**
 * A copy of `headers` with the span's context added; by default, the active span's. A copy, since
 * producers often share one object between messages.
 */
export function injectMessageHeaders<Headers extends object = Record<never, never>>(
  tracer: Tracer,
  headers?: Headers | null,
  span: AnySpan | opentracing.SpanContext | undefined = tracer.activeParent(),
): Headers & Record<string, string> {
  const carrier: Record<string, unknown> = { ...headers };
  applyChanges(carrier, headerChanges(tracer, span, FORMAT_TEXT_MAP, entriesOf(carrier), MESSAGE));
  return carrier as Headers & Record<string, string>;
}

/**
 * The context to give a consumer's span as `childOf`. Never null: for a message that brings none it
 * is an empty one, which starts a new trace and not a child of whatever span polled the queue.
 */
export function extractMessageHeaders(
  tracer: Tracer,
  headers: object | null | undefined,
): SpanContext {
  const carrier: Record<string, string> = {};
  try {
    // As text, because a custom extractor expects no bytes.
    for (const [name, value] of Object.entries(headers ?? {}).slice(0, MAX_HEADERS)) {
      const first = Array.isArray(value) ? value[0] : value;
      const text = first?.length > MAX_VALUE_BYTES ? undefined : headerText(first);
      if (text !== undefined) carrier[name] = text;
    }
  } catch (error) {
    tracer.diagnostics.error('Could not read the headers of a message', error);
  }
  return tracer.extract(FORMAT_TEXT_MAP, carrier) ?? new SpanContext();
}
