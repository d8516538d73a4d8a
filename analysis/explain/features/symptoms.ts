import type { Attribute } from '../../../proto/span';
import { wordsOfKey } from '../../span-facts';
import type { Outcome } from '../explanation';

// "Failing traces have error=true" is as significant as can be, and tells nothing. Keys are matched
// as `wordsOfKey` gives them.

const TRACER_METADATA =
  /^ (?:sampler|sampling|span kind|otel status code|w3c tracestate|internal|spanline original) /;
const FAILURE_KEY =
  / (?:err|errors?|errno|exceptions?|stack|stacktrace|fail|failed|failures?|fault|success|ok|outcome|result|reason|retry|retries|resend|attempts?|status (?:code|text|class|message|description)|statuscode) /;
const RESPONSE_KEY = /^ status $| (?:http|rpc|grpc|otel|db) (?:.* )?status | response /;
const FAILURE_WORD = /^(?:error|exception|fatal|fail|failed|failure|timeout|timed out)$/i;
const TIME_TAKEN =
  / (?:duration|latency|elapsed|took|time|ttfb|rtt|ms|us|ns|millis|micros|nanos|seconds|secs?|milliseconds) /;
const TIME_ALLOWED = / (?:timeout|ttl|limit|max|deadline|budget|interval) /;
/** A message waits before its consumer's span starts, so no span's duration shows that time. */
const TIME_QUEUED = /^ messaging .*queue time /;
const IDENTIFIER_KEY = / (?:id|uid|pid|port|code|ip|ipv4|timestamp|at|seq|sequence) $/;

/** What a key can tell. The numbers of one that only has `values` are names, with no order. */
export type KeyUse = 'nothing' | 'values' | 'values-and-numbers' | 'text-values';

export function useOfKey(key: string, by: Outcome): KeyUse {
  const words = wordsOfKey(key);
  if (TRACER_METADATA.test(words)) return 'nothing';
  if (by === 'failing') {
    if (FAILURE_KEY.test(words) || RESPONSE_KEY.test(words)) return 'nothing';
  } else if (/ (?:slow|apdex) /.test(words)) return 'nothing';
  else if (TIME_QUEUED.test(words)) return 'values-and-numbers';
  else if (TIME_TAKEN.test(words) && !TIME_ALLOWED.test(words)) return 'text-values';
  return IDENTIFIER_KEY.test(words) ? 'values' : 'values-and-numbers';
}

export function isFailureWord(value: unknown): boolean {
  return typeof value === 'string' && FAILURE_WORD.test(value);
}

export function reportsFailure(fields: readonly Attribute[]): boolean {
  return fields.some(
    ({ key, value }) => /^(?:error|exception)\b/.test(key) || isFailureWord(value),
  );
}

export function handlesFailure(operationName: string): boolean {
  return /error|exception|rollback/i.test(operationName);
}

/** Whether a number is about the span's duration in some unit, whatever its key is called. */
export function echoesDuration(number: number, durationUs: number): boolean {
  return [1e-3, 1, 1e3, 1e6].some((us) => Math.abs(number * us - durationUs) < 0.2 * durationUs);
}
