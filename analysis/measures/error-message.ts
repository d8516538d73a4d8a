import { STATUS_MESSAGE_TAG } from '../../proto/jaeger/conventions';
import { clipped } from '../format';
import { tagText } from '../span-facts';
import type { SpanNode } from '../tree';

const MESSAGE_KEYS = [STATUS_MESSAGE_TAG, 'exception.message', 'error.message', 'error.msg'];
const TYPE_KEYS = ['exception.type', 'error.kind', 'error.type'];
const ERROR_WORD = /^(error|exception)$/i;
const MAX_MESSAGE_LENGTH = 300;

/** The first line of what the span says went wrong, in any of the usual conventions. */
export function errorMessageOf({ span }: SpanNode): string | undefined {
  const fields = span.logs
    .filter((log) => ERROR_WORD.test(tagText(log.fields, ['level', 'event']) ?? ''))
    .flatMap((log) => log.fields);
  const status = tagText(span.tags, ['http.response.status_code', 'http.status_code']);
  const message =
    tagText(span.tags, MESSAGE_KEYS) ??
    tagText(fields, [...MESSAGE_KEYS, 'message', 'error.object', 'error', ...TYPE_KEYS]) ??
    fields
      .find(({ key, value }) => key === 'event' && !ERROR_WORD.test(String(value)))
      ?.value.toString() ??
    (Number(status) >= 400 ? `HTTP ${status}` : tagText(span.tags, TYPE_KEYS));
  return (message && clipped(message.trim(), MAX_MESSAGE_LENGTH).split(/[\r\n]/)[0]) || undefined;
}
