import * as opentracing from 'opentracing';
import type { SpanRecord } from '../span/record';
import { tagsOf } from '../span/tag-value';

/** jaeger-client has no other way to read a span, so its users' reporters and tests read these. */
const FIELDS: Record<string, (span: SpanRecord) => unknown> = {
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
export function addJaegerFields(prototype: SpanRecord): void {
  for (const [name, read] of Object.entries(FIELDS)) {
    Object.defineProperty(prototype, name, {
      get(this: SpanRecord): unknown {
        return read(this);
      },
    });
  }
}
