import fc from 'fast-check';
import { buildTree, type TraceTree } from '../../analysis/tree';
import type { JsonProcess, JsonSpan, JsonTag } from '../../proto/jaeger/json-types';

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
  const processes: Record<string, JsonProcess> = {};
  const spans = sketches.map(([id, parent, start, end, extras = {}]): JsonSpan => {
    const { operation = id, service = 'shop', tags = {}, log, follows } = extras;
    processes[service] ??= { serviceName: service, tags: [] };
    const refType = follows ? 'FOLLOWS_FROM' : 'CHILD_OF';
    return {
      traceID: 'abc',
      spanID: id,
      operationName: operation,
      references: parent ? [{ refType, traceID: 'abc', spanID: parent }] : [],
      startTime: Math.round(start * unitUs),
      duration: Math.round((end - start) * unitUs),
      tags: tagsOf(tags),
      logs: log ? [{ timestamp: 0, fields: tagsOf(log) }] : [],
      processID: service,
      warnings: null,
    };
  });
  return buildTree({ traceID: 'abc', spans, processes, warnings: null });
}

function tagsOf(tags: NonNullable<Extras['tags']>): JsonTag[] {
  return Object.entries(tags).map(([key, value]) => ({ key, type: 'string', value }));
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
