import { ATTRIBUTE_NAMES } from './attribute-names';
import { attributeText, clipped } from './attribute-text';
import { EVENT_FIELD, STATUS_MESSAGE_TAG } from './jaeger/conventions';
import { logFields } from './jaeger/from-model';
import { isOfAnotherSpan, LOG_EVENT_NAME, LOG_KEYS } from './log-record';
import { withoutTraceback } from './python-traceback';
import type { Attribute, Span, SpanEvent } from './span';
import { displayText } from './value-text';

const { errorMessage, errorStack, errorType, grpcStatusCode, httpStatusCode } = ATTRIBUTE_NAMES;
const MESSAGE_KEYS = [STATUS_MESSAGE_TAG, ...errorMessage];
const EVENT_MESSAGE_KEYS = [...MESSAGE_KEYS, 'message', 'error.object', 'error', ...errorType];
const EVENT_STACK_KEYS = [...errorStack, 'stack', 'err.stack'];
const FAILURE_WORD = /^(error|exception|fatal)$/i;
const MAX_MESSAGE_LENGTH = 300;

/** The attributes that `hasFailureStatus` reads. */
export const STATUS_KEYS: readonly string[] = [...httpStatusCode, ...grpcStatusCode];

/** Whether a call has the status of a failure, which many tracers do not mark as one. */
export function hasFailureStatus(attributes: readonly Attribute[], isClient: boolean): boolean {
  if (Number(attributeText(attributes, httpStatusCode)) >= (isClient ? 400 : 500)) return true;
  return isClient && !/^(?:0|OK)$/i.test(attributeText(attributes, grpcStatusCode) ?? '0');
}

/** The fields that may say why a span failed: those of its exceptions, and then those of its logged errors. */
export function failureFieldsOf(events: readonly SpanEvent[]): [Attribute[], Attribute[]] {
  const [exceptions, logged]: Attribute[][] = [[], []];
  for (const event of events) {
    if (isOfAnotherSpan(event)) continue;
    const fields = logFields(event);
    const says = (key: string): boolean => FAILURE_WORD.test(attributeText(fields, [key]) ?? '');
    const list = says(EVENT_FIELD) ? exceptions : says(LOG_KEYS.level) ? logged : undefined;
    if (list) for (const field of fields) list.push(field);
  }
  return [exceptions, logged];
}

type Failed = Pick<Span, 'attributes' | 'events' | 'statusMessage'>;

/** The first line of what the span says went wrong, in any of the usual conventions. */
export function failureMessageOf(
  { attributes, events, statusMessage }: Failed,
  [exceptionFields, loggedFields] = failureFieldsOf(events),
): string | undefined {
  const stated =
    attributeText(attributes, [STATUS_MESSAGE_TAG]) ??
    (statusMessage || undefined) ??
    attributeText(attributes, errorMessage) ??
    attributeText(exceptionFields, EVENT_MESSAGE_KEYS) ??
    attributeText(loggedFields, EVENT_MESSAGE_KEYS) ??
    loggedFields
      .filter(({ key }) => key === EVENT_FIELD)
      .map(({ value }) => displayText(value))
      .find((name) => name !== LOG_EVENT_NAME);
  if (stated !== undefined) return firstLineOf(stated);
  const status = attributeText(attributes, httpStatusCode);
  return firstLineOf(
    Number(status) >= 400 ? `HTTP ${status}` : attributeText(attributes, errorType),
  );
}

export interface Exception {
  readonly type: string | undefined;
  readonly message: string | undefined;
  readonly stack: string | undefined;
}

/** What a span says of its failure. An exception's own message comes before that of the span's status. */
export function exceptionOf(span: Failed): Exception {
  const fields = failureFieldsOf(span.events);
  const [thrown, logged] = fields;
  const firstOf = (ofEvents: readonly string[], ofSpan: readonly string[]): string | undefined =>
    attributeText(thrown, ofEvents) ??
    attributeText(span.attributes, ofSpan) ??
    attributeText(logged, ofEvents);
  return {
    type: firstLineOf(firstOf(errorType, errorType)),
    message:
      firstLineOf(attributeText(thrown, [...errorMessage, 'message'])) ??
      failureMessageOf(span, fields),
    stack: firstOf(EVENT_STACK_KEYS, errorStack),
  };
}

function firstLineOf(text: string | undefined): string | undefined {
  if (!text) return undefined;
  return clipped(withoutTraceback(text.trim()), MAX_MESSAGE_LENGTH).split(/[\r\n]/)[0] || undefined;
}
