import type { Hooks } from '../hooks';

export interface TraceIds {
  readonly trace_id: string;
  readonly span_id: string;
  readonly trace_flags: string;
}

/** The trace id has all 32 digits, as in the web app, the API and `traceparent`. */
export function activeTraceIds({ tracer }: Hooks): TraceIds | undefined {
  const ids = tracer.activeParent();
  if (!ids?.isValid) return undefined;
  return {
    trace_id: ids.toTraceId().padStart(32, '0'),
    span_id: ids.toSpanId(),
    trace_flags: ids.isSampled() ? '01' : '00',
  };
}
