import { EVENT_FIELD } from '../proto/jaeger/conventions';
import type { Condition } from './condition';

interface OtherKeys {
  readonly anywhere: readonly string[];
  /** Too common a word to mean an exception, unless the span has OpenTracing's `error` event. */
  readonly besideErrorEvent?: string;
}

/**
 * Where OpenTracing's tracers, ours among them, and Datadog's put what OpenTelemetry calls these.
 * `error.type` is not here: it also holds the status code of a failure that threw nothing.
 */
const OTHER_KEYS = new Map<string, OtherKeys>([
  ['exception.type', { anywhere: ['error.kind'] }],
  ['exception.message', { anywhere: ['error.message', 'error.msg'], besideErrorEvent: 'message' }],
  [
    'exception.stacktrace',
    { anywhere: ['error.stack', 'error.object'], besideErrorEvent: 'stack' },
  ],
]);

const HAS_ERROR_EVENT: Condition = { type: 'tag', key: EVENT_FIELD, text: 'error' };

/** A condition on a key, which for one of OpenTelemetry's `exception.` keys also tries its other names. */
export function underAnyName(key: string, conditionOn: (key: string) => Condition): Condition {
  const others = OTHER_KEYS.get(key);
  if (!others) return conditionOn(key);
  const of = [key, ...others.anywhere].map(conditionOn);
  if (others.besideErrorEvent) {
    of.push({ type: 'all', of: [HAS_ERROR_EVENT, conditionOn(others.besideErrorEvent)] });
  }
  return { type: 'any', of };
}
