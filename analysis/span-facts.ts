import { ATTRIBUTE_NAMES } from '../proto/attribute-names';
import { attributeText } from '../proto/attribute-text';
import { hasFailureStatus } from '../proto/failure';
import { KIND_TAG } from '../proto/jaeger/conventions';
import { originalIdOf } from '../proto/original-id';
import { parentReference } from '../proto/parents';
import { SPAN_KIND_NAMES } from '../proto/span';
import { clipped } from './format';
import { endUsOf, type SpanNode } from './tree';

export interface Named {
  readonly service: string;
  readonly operation: string;
}

/** A span as a result names it. Long names are cut. */
export interface SpanPointer extends Named {
  /** Its index in `TraceTree.nodes`. */
  readonly node: number;
  readonly spanId: string;
  /** The id that it was sent with, if that is another. */
  readonly originalSpanId?: string;
}

export function nameOf({ service, span }: SpanNode): Named {
  return { service: clipped(service), operation: clipped(span.name) };
}

export function pointerTo(node: SpanNode): SpanPointer {
  const [{ spanId }, originalSpanId] = [node.span, originalIdOf(node.span)];
  return {
    node: node.index,
    spanId,
    ...(originalSpanId !== spanId && { originalSpanId }),
    ...nameOf(node),
  };
}

/** One text for a pair of texts, which no other pair has. */
export function pairKey(first: string, second: string): string {
  return `${first.length} ${first}${second}`;
}

export function operationKey({ service, span }: SpanNode): string {
  return pairKey(service, span.name);
}

/** Lower-case words between spaces, so that `httpStatusCode` and `http.status_code` read the same. */
export function wordsOfKey(key: string): string {
  const spaced = key.replace(/([a-z])([A-Z])/g, '$1 $2').replace(/[^a-z\d]+/gi, ' ');
  return ` ${spaced.trim().toLowerCase()} `;
}

/** OpenTracing's attribute for the kind may also come through OTLP. */
export function kindOf({ span }: SpanNode): string {
  return attributeText(span.attributes, [KIND_TAG]) ?? SPAN_KIND_NAMES[span.kind];
}

export function statementOf({ span }: SpanNode): string | undefined {
  return attributeText(span.attributes, ATTRIBUTE_NAMES.databaseStatement);
}

export function urlOf({ span }: SpanNode): string | undefined {
  return attributeText(span.attributes, ATTRIBUTE_NAMES.url);
}

/** Whether it is marked as failed, or has the status of a failure, which many tracers do not mark. */
export function showsFailure(node: SpanNode): boolean {
  return node.failed || hasFailureStatus(node.span.attributes, kindOf(node) === 'client');
}

export function durationUsOf(node: SpanNode): number {
  return Math.max(0, node.durationUs);
}

/** Work that its parent started and, going by its reference or kind, did not wait for. */
export function isBackground(node: SpanNode): boolean {
  if (!node.parent) return false;
  if (node.span.links.length > 0 && !parentReference(node.span)?.childOf) return true;
  return (
    kindOf(node) === 'consumer' &&
    (endUsOf(node) > endUsOf(node.parent) || kindOf(node.parent) === 'producer')
  );
}
