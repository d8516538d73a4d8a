import { ATTRIBUTE_NAMES } from '../../proto/attribute-names';
import { EVENT_FIELD, STATUS_MESSAGE_TAG } from '../../proto/jaeger/conventions';
import { displayAttributes, logFields } from '../../proto/jaeger/from-model';
import { displayText } from '../../proto/value-text';
import { clipped } from '../format';
import { attributeText } from '../span-facts';
import type { SpanNode } from '../tree';

const { errorMessage, errorType, httpStatusCode } = ATTRIBUTE_NAMES;
const MESSAGE_KEYS = [STATUS_MESSAGE_TAG, ...errorMessage];
const EVENT_MESSAGE_KEYS = [...MESSAGE_KEYS, 'message', 'error.object', 'error', ...errorType];
const ERROR_WORD = /^(error|exception)$/i;
const MAX_MESSAGE_LENGTH = 300;

/** The first line of what the span says went wrong, in any of the usual conventions. */
export function errorMessageOf({ span }: SpanNode): string | undefined {
  const attributes = displayAttributes(span);
  const errorFields = span.events
    .map(logFields)
    .filter((fields) => ERROR_WORD.test(attributeText(fields, ['level', EVENT_FIELD]) ?? ''))
    .flat();
  const eventName = errorFields
    .filter(({ key }) => key === EVENT_FIELD)
    .map(({ value }) => displayText(value))
    .find((name) => !ERROR_WORD.test(name));
  const status = attributeText(attributes, httpStatusCode);
  const message =
    attributeText(attributes, MESSAGE_KEYS) ??
    attributeText(errorFields, EVENT_MESSAGE_KEYS) ??
    eventName ??
    (Number(status) >= 400 ? `HTTP ${status}` : attributeText(attributes, errorType));
  return (message && clipped(message.trim(), MAX_MESSAGE_LENGTH).split(/[\r\n]/)[0]) || undefined;
}
