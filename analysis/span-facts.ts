import { KIND_TAG } from '../proto/jaeger/conventions';
import type { JsonTag } from '../proto/jaeger/json-types';
import { clipped } from './format';
import { parentReference } from './parents';
import { endUsOf, type SpanNode } from './tree';

/** Clocks round, so a call may seem to start within this last part of the one before it. */
const OVERLAP_TOLERANCE = 0.1;

export interface Named {
  readonly service: string;
  readonly operation: string;
}

/** A span as a result names it. Long names are cut. */
export interface SpanPointer extends Named {
  /** Its index in `TraceTree.nodes`. */
  readonly node: number;
  readonly spanId: string;
}

export function nameOf({ process, span }: SpanNode): Named {
  return { service: clipped(process.serviceName), operation: clipped(span.operationName) };
}

export function pointerTo(node: SpanNode): SpanPointer {
  return { node: node.index, spanId: node.span.spanID, ...nameOf(node) };
}

/** One text for a pair of texts, which no other pair has. */
export function pairKey(first: string, second: string): string {
  return `${first.length} ${first}${second}`;
}

export function operationKey({ process, span }: SpanNode): string {
  return pairKey(process.serviceName, span.operationName);
}

/** The value of the first of these keys that has one. */
export function tagText(tags: readonly JsonTag[], keys: readonly string[]): string | undefined {
  for (const key of keys) {
    const tag = tags.find((each) => each.key === key && each.value !== '');
    if (tag) return String(tag.value);
  }
  return undefined;
}

export function kindOf({ span }: SpanNode): string | undefined {
  return tagText(span.tags, [KIND_TAG]);
}

export function statementOf({ span }: SpanNode): string | undefined {
  return tagText(span.tags, ['db.query.text', 'db.statement', 'sql.query']);
}

export function urlOf({ span }: SpanNode): string | undefined {
  return tagText(span.tags, ['url.full', 'http.url', 'http.target', 'url.path', 'http.path']);
}

export function durationUsOf({ span }: SpanNode): number {
  return Math.max(0, span.duration);
}

/** Work that its parent set off and, by its own word, did not wait for. */
export function isBackground(node: SpanNode): boolean {
  if (!node.parent) return false;
  if (parentReference(node.span)?.refType === 'FOLLOWS_FROM') return true;
  return (
    kindOf(node) === 'consumer' &&
    (endUsOf(node) > endUsOf(node.parent) || kindOf(node.parent) === 'producer')
  );
}

export function startsAfter(later: SpanNode, earlier: SpanNode): boolean {
  return later.span.startTime >= endUsOf(earlier) - durationUsOf(earlier) * OVERLAP_TOLERANCE;
}
