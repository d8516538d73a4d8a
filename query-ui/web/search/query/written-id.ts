import { parseTraceId } from '../../../../proto/ids';

const TRACEPARENT = /^[0-9a-f]{2}-([0-9a-f]{32})-[0-9a-f]{16}-[0-9a-f]{2}$/i;
/** As in the query language: fewer hex digits are more likely a word or a number. */
const LEAST_DIGITS = 14;

/** The 32 digits, if the text is nothing but a trace id or a `traceparent` header's value. */
export function traceIdIn(text: string): string | undefined {
  const digits = withoutTraceparent(text);
  return digits.length >= LEAST_DIGITS ? parseTraceId(digits) : undefined;
}

export function withoutTraceparent(text: string): string {
  return text.trim().replace(TRACEPARENT, '$1');
}
