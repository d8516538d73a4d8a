import type { Span } from './span';
import { isError, toText } from './tag-value';

/** Marks a span as failed, and logs what was thrown. */
export function recordError(span: Span, error: unknown): void {
  span.setTag('error', true);
  logError(span, error);
}

/** Under OpenTracing's field names. */
export function logError(span: Span, error: unknown): void {
  if (!span.isRecording()) return;
  try {
    span.log(
      isError(error)
        ? { event: 'error', 'error.kind': error.name, message: error.message, stack: error.stack }
        : { event: 'error', message: toText(error) },
    );
  } catch {} // a getter of the error's own has thrown
}
