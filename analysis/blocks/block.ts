import { attributeText } from '../../proto/attribute-text';
import {
  BLOCK_EVENT_NAME,
  BLOCK_KEYS,
  BLOCK_SPAN_NAME,
  type BlockCause,
} from '../../proto/event-loop-block';
import { parseTraceId, ZERO_TRACE_ID } from '../../proto/ids';
import {
  type Attribute,
  durationUs,
  eventTimeUs,
  type Span,
  type SpanEvent,
  startUs,
} from '../../proto/span';
import { clipped } from '../format';

const CAUSES: readonly BlockCause[] = ['code', 'gc', 'paused'];
const MAX_PATH_LENGTH = 200;

/** What kept an event loop from running. Only code has more than a cause. Long texts are cut. */
export interface Culprit {
  readonly cause: BlockCause;
  /** The request or job that ran the code. */
  readonly operation?: string;
  readonly function?: string;
  readonly file?: string;
  readonly line?: number;
}

/** One time that an event loop was blocked, as its span or a waiting span's event records it. */
export interface Block extends Culprit {
  readonly service: string;
  readonly startUs: number;
  readonly durationUs: number;
  /** False if the request that ran the code has no trace, so that the ids lead to the block alone. */
  readonly sampled?: boolean;
  /** Of the block's span. */
  readonly traceId?: string;
  readonly spanId?: string;
}

export function blockOfSpan(span: Span): Block | undefined {
  if (span.name !== BLOCK_SPAN_NAME) return undefined;
  const { traceId, spanId, attributes } = span;
  const block = readBlock(span, attributes, startUs(span), Math.max(0, durationUs(span)));
  return block && { ...block, traceId, spanId };
}

export function isBlockSpan(span: Span): boolean {
  return blockOfSpan(span) !== undefined;
}

/** Anyone can send such an event. Without a known cause and a duration, it is an ordinary one. */
export function blockOfEvent(span: Span, event: SpanEvent): Block | undefined {
  if (event.name !== BLOCK_EVENT_NAME) return undefined;
  const text = (key: string): string => attributeText(event.attributes, [key]) ?? '';
  const blockedUs = Math.round(Number(text(BLOCK_KEYS.durationMs)) * 1000);
  if (!Number.isSafeInteger(blockedUs) || blockedUs <= 0) return undefined;
  const block = readBlock(span, event.attributes, eventTimeUs(event), blockedUs);
  const [traceId, spanId] = [parseTraceId(text(BLOCK_KEYS.traceId)), text(BLOCK_KEYS.spanId)];
  if (!block || !traceId || traceId === ZERO_TRACE_ID) return block;
  const isSpanId = /^[\da-f]{1,16}$/i.test(spanId);
  return {
    ...block,
    traceId,
    spanId: isSpanId ? spanId.toLowerCase().padStart(16, '0') : undefined,
  };
}

function readBlock(
  { resource }: Span,
  attributes: readonly Attribute[],
  startUs: number,
  durationUs: number,
): Block | undefined {
  const text = (key: string): string | undefined => attributeText(attributes, [key]);
  const cause = CAUSES.find((each) => each === text(BLOCK_KEYS.cause));
  if (!cause) return undefined;
  const block = { cause, service: clipped(resource.serviceName), startUs, durationUs };
  if (cause !== 'code') return block;
  const [operation, name, file] = [
    text(BLOCK_KEYS.operation),
    text(BLOCK_KEYS.function),
    text(BLOCK_KEYS.file),
  ];
  const line = Number(text(BLOCK_KEYS.line));
  return {
    ...block,
    operation: operation && clipped(operation),
    function: name && clipped(name),
    file: file && endOfPath(file, MAX_PATH_LENGTH),
    line: file && Number.isSafeInteger(line) && line > 0 ? line : undefined,
    sampled: operation ? text(BLOCK_KEYS.sampled) !== 'false' : undefined,
  };
}

/** It is the end of a path that tells files apart. */
export function endOfPath(path: string, maxLength: number): string {
  if (path.length <= maxLength) return path;
  return `…${path.slice(-maxLength).replace(/^[\udc00-\udfff]/, '')}`;
}

/**
 * The same for blocks by one function, whichever of its lines was running and whichever request
 * called it. Only its line tells an anonymous function apart, and only its request an unknown one.
 */
export function culpritKey(block: Block): string {
  const { service, cause, operation, function: name, file, line } = block;
  return JSON.stringify([service, cause, name, file, name ? '' : file ? line : operation]);
}
