import type { Tracer } from '../tracer';

/** Named as in OpenTelemetry's log conventions, which log viewers know how to link to a trace. */
type TraceIds = { trace_id?: string; span_id?: string; trace_flags?: string };

/** A `mixin` for pino that adds the active span's ids to each line. */
export function pinoTraceIds(tracer: Tracer): () => TraceIds {
  // A new object each time: pino merges the line's own fields into it.
  return () => activeIds(tracer);
}

/** A winston format that adds the active span's ids to each entry. */
export function winstonTraceIds(tracer: Tracer): {
  transform<Entry extends object>(entry: Entry): Entry;
} {
  return {
    transform(entry) {
      // Unlike an assignment, this does not throw at a frozen entry.
      for (const [key, id] of Object.entries(activeIds(tracer))) Reflect.set(entry, key, id);
      return entry;
    },
  };
}

function activeIds(tracer: Tracer): TraceIds {
  const context = tracer.activeSpan?.context();
  if (!context?.isValid) return {};
  return {
    trace_id: context.toTraceId(),
    span_id: context.toSpanId(),
    trace_flags: context.isSampled() ? '01' : '00',
  };
}
