import { parentOf, valuesByKey } from '../support/query';

/**
 * What a file says of one span, read with no help from Spanline's decoders. A Zipkin span may come
 * in parts, so a part leaves out whatever it does not know.
 */
export interface Facts {
  traceId: string;
  id: string;
  parentId?: string;
  service?: string;
  name?: string;
  startMicros?: number;
  durationMicros?: number;
  /** Those of the span and of its process, as text. */
  tags: Record<string, string>;
  logs: string[];
  references: string[];
}

export function factsOf(json: any): Facts[] {
  if (Array.isArray(json)) return json.map(fromZipkin);
  if (json.resourceSpans) return json.resourceSpans.flatMap(fromOtlp);
  return (json.data ?? [json]).flatMap(fromJaeger);
}

/** Whether a span that came back has all that was said of it. */
export function covers(span: Facts, said: Facts): boolean {
  const { tags, logs, references, ...fields } = said;
  return (
    Object.entries(fields).every(
      ([key, value]) => value === undefined || span[key as keyof Facts] === value,
    ) &&
    Object.entries(tags).every(([key, value]) => span.tags[key] === value) &&
    logs.every((log) => span.logs.includes(log)) &&
    references.every((reference) => span.references.includes(reference))
  );
}

const fullId = (hex: string) => hex.toLowerCase().padStart(32, '0');
const texts = (values: object) =>
  Object.fromEntries(Object.entries(values).map(([key, value]) => [key, String(value)]));
const logText = (micros: number, fields: object) =>
  JSON.stringify([micros, Object.entries(texts(fields)).sort()]);

function fromJaeger(trace: any): Facts[] {
  return trace.spans.map((span: any) => ({
    traceId: fullId(span.traceID),
    id: span.spanID,
    parentId: parentOf(span),
    service: trace.processes[span.processID].serviceName,
    name: span.operationName,
    startMicros: span.startTime,
    durationMicros: span.duration,
    tags: texts(valuesByKey([...trace.processes[span.processID].tags, ...span.tags])),
    logs: span.logs.map((log: any) => logText(log.timestamp, valuesByKey(log.fields))),
    references: span.references.map(
      (to: any) => `${to.refType} ${fullId(to.traceID)} ${to.spanID}`,
    ),
  }));
}

function fromZipkin(span: any): Facts {
  const { error, ...tags } = span.tags ?? {};
  if (error !== undefined) tags.error = 'true';
  if (span.kind) tags['span.kind'] = span.kind.toLowerCase();
  if (span.remoteEndpoint?.serviceName) tags['peer.service'] = span.remoteEndpoint.serviceName;
  return {
    traceId: fullId(span.traceId),
    id: span.id,
    parentId: span.parentId,
    service: span.localEndpoint?.serviceName,
    name: span.name || undefined,
    startMicros: span.timestamp,
    durationMicros: span.duration,
    tags,
    logs: (span.annotations ?? []).map((log: any) => logText(log.timestamp, { event: log.value })),
    references: [],
  };
}

function fromOtlp({ resource, scopeSpans }: any): Facts[] {
  const values = (attributes: any[] = []) =>
    texts(Object.fromEntries(attributes.map(({ key, value }) => [key, Object.values(value)[0]])));
  const micros = (nanos: string) => Number(BigInt(nanos) / 1000n);
  const { 'service.name': service, ...processTags } = values(resource.attributes);
  return scopeSpans.flatMap(({ scope, spans }: any) =>
    spans.map((span: any) => ({
      traceId: fullId(span.traceId),
      id: span.spanId.toLowerCase(),
      parentId: span.parentSpanId?.toLowerCase(),
      service,
      name: span.name,
      startMicros: micros(span.startTimeUnixNano),
      durationMicros: micros(span.endTimeUnixNano) - micros(span.startTimeUnixNano),
      tags: { ...processTags, ...values(span.attributes), 'otel.scope.name': scope.name },
      logs: (span.events ?? []).map((event: any) =>
        logText(micros(event.timeUnixNano), { event: event.name, ...values(event.attributes) }),
      ),
      references: [],
    })),
  );
}
