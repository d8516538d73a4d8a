import { type Span, StatusCode } from '../../../proto/span';

interface TraceSummary {
  readonly traceId: string;
  readonly rootServiceName: string;
  readonly rootOperationName: string;
  readonly minStartTimeUnixNano: string;
  readonly maxEndTimeUnixNano: string;
  readonly spanCount: number;
  readonly errorSpanCount: number;
  /** Spans that name a parent which is not there. */
  readonly orphanSpanCount: number;
  readonly services: { name: string; spanCount: number; errorSpanCount: number }[];
}

/** @param spans at least one, all of one trace, in order of start */
export function summaryOf(spans: readonly Span[]): TraceSummary {
  const ids = new Set(spans.map(({ spanId }) => spanId));
  const orphans = spans.filter(({ parentSpanId }) => parentSpanId !== '' && !ids.has(parentSpanId));
  // Until the root has come, the earliest span without a parent names the trace better than nothing.
  const root = spans.find(({ parentSpanId }) => parentSpanId === '') ?? orphans[0] ?? spans[0];
  const services = new Map<string, TraceSummary['services'][number]>();
  let [endNs, errorSpanCount] = [0n, 0];
  for (const span of spans) {
    const name = span.resource.serviceName;
    const service = services.get(name) ?? { name, spanCount: 0, errorSpanCount: 0 };
    const errors = span.statusCode === StatusCode.error ? 1 : 0;
    services.set(name, service);
    service.spanCount++;
    service.errorSpanCount += errors;
    errorSpanCount += errors;
    if (span.endTimeNs > endNs) endNs = span.endTimeNs;
  }
  return {
    traceId: root.traceId,
    rootServiceName: root.resource.serviceName,
    rootOperationName: root.name,
    minStartTimeUnixNano: String(spans[0].startTimeNs),
    maxEndTimeUnixNano: String(endNs),
    spanCount: spans.length,
    errorSpanCount,
    orphanSpanCount: orphans.length,
    services: [...services.values()].sort((a, b) => (a.name < b.name ? -1 : 1)),
  };
}
