import * as opentracing from 'opentracing';
import type { FlatTags } from '../../proto/flat-span';
import type { Tag } from '../reporters/reporter';
import type { Span } from '../span/span';

/** jaeger-client has no other way to read a span, so its users' reporters and tests read these. */
const FIELDS: Record<string, (span: Span) => unknown> = {
  _operationName: (span) => span.name,
  _spanContext: (span) => span.ids,
  _startTime: (span) => span.startUs / 1000,
  _duration: (span) => (span.durationUs < 0 ? undefined : span.durationUs / 1000),
  _tags: (span) => tagsOf(span.tags),
  _logs: (span) =>
    span.logs.map(({ timeUs, fields }) => ({ timestamp: timeUs / 1000, fields: tagsOf(fields) })),
  _references: (span) =>
    span.references.map(({ childOf, ids }) =>
      childOf ? opentracing.childOf(ids) : opentracing.followsFrom(ids),
    ),
};

/** They are made on demand, so a span pays nothing for them. */
export function addJaegerFields(prototype: Span): void {
  for (const [name, read] of Object.entries(FIELDS)) {
    Object.defineProperty(prototype, name, {
      get(this: Span): unknown {
        return read(this);
      },
    });
  }
}

export function tagsOf(flat: FlatTags): Tag[] {
  return Array.from({ length: flat.length / 2 }, (_, index) => ({
    key: flat[index * 2] as string,
    value: flat[index * 2 + 1],
  }));
}
