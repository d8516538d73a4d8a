import fc from 'fast-check';
import { buildTree, type TraceTree } from '../../analysis/tree';
import { applyTag } from '../../proto/jaeger/to-model';
import { newEvent, newLink } from '../../proto/span';
import { attributesOf, makeSpan } from './spans';

export interface Extras {
  /** By default the id. */
  operation?: string;
  service?: string;
  tags?: Record<string, string | number | boolean>;
  log?: Record<string, string>;
  follows?: boolean;
}

/** A span's id, its parent's id or '', its start and its end. */
export type Sketch = [string, string, number, number, Extras?];

/** @param unitUs what the sketches' times count: milliseconds, unless it says otherwise */
export function sketchedTree(sketches: readonly Sketch[], unitUs = 1000): TraceTree {
  const traceId = 'abc';
  const spans = sketches.map(([spanId, parentSpanId, start, end, extras = {}]) => {
    const { operation = spanId, service, tags = {}, log, follows } = extras;
    const span = makeSpan({
      traceId,
      spanId,
      parentSpanId,
      service,
      name: operation,
      startUs: Math.round(start * unitUs),
      durationUs: Math.round((end - start) * unitUs),
      events: log ? [{ ...newEvent(), attributes: attributesOf(log) }] : [],
      links: follows && parentSpanId ? [{ ...newLink(), traceId, spanId: parentSpanId }] : [],
    });
    for (const tag of attributesOf(tags)) applyTag(span, tag);
    return span;
  });
  return buildTree(spans);
}

/** `count` calls under `parent`, of which one starts `every` so often. */
export function calls(
  parent: string,
  operation: string,
  { count = 10, from = 0, every = 10, lasting = 10 },
  extrasOf: (call: number) => Extras = () => ({}),
): Sketch[] {
  return Array.from({ length: count }, (_, call): Sketch => {
    const start = from + call * every;
    return [
      `${operation}${call}`,
      parent,
      start,
      start + lasting,
      { operation, ...extrasOf(call) },
    ];
  });
}

/** Few ids and few moments, so that cycles, orphans, repeated ids and ties are all common. */
export const tangledTrees: fc.Arbitrary<TraceTree> = fc
  .array(
    fc.tuple(
      fc.constantFrom(...'abcdefgh'),
      fc.constantFrom('', ...'aaaaabbcdefgh'),
      fc.nat(40),
      fc.oneof(fc.integer({ min: -1, max: 3 }), fc.nat(60)),
      fc.record({
        operation: fc.constantFrom(...'xxy'),
        service: fc.constantFrom('one', 'one', 'two'),
        follows: fc.constantFrom(false, false, false, true),
        tags: fc.record({
          error: fc.constantFrom(false, false, true),
          'span.kind': fc.constantFrom('', 'client', 'server', 'producer', 'consumer'),
        }),
      }),
    ),
    { minLength: 1, maxLength: 40, size: 'max' },
  )
  .map((spans) =>
    sketchedTree(
      spans.map(([id, parent, start, length, more]) => [id, parent, start, start + length, more]),
    ),
  );
