/* Jaeger promises no order of traces, spans or tags, nor any grouping. These take that away. */

/** In the order of their JSON, with the keys of every object in order too. */
export function sorted<T>(items: T[]): T[] {
  const keyed = items.map((item) => [JSON.stringify(item, withSortedKeys), item] as const);
  return keyed.sort(([a], [b]) => (a < b ? -1 : Number(a > b))).map(([, item]) => item);
}

function withSortedKeys(_: string, value: unknown): unknown {
  if (value === null || typeof value !== 'object' || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)));
}

/** The spans of traces in Jaeger's JSON, each with its process and its trace's fields in it. */
export function jaegerSpans(traces: any[]): any[] {
  return traces.flatMap(({ spans, processes, ...trace }) =>
    spans.map(({ processID, ...span }: any) => ({
      ...span,
      trace,
      process: structuredClone(processes[processID]),
    })),
  );
}

/** The spans in OTLP's JSON, each with its resource and its scope in it. */
export function otlpSpans(resourceSpans: any[]): any[] {
  return resourceSpans.flatMap(({ scopeSpans, ...ofResource }) =>
    scopeSpans.flatMap(({ spans, ...ofScope }: any) =>
      spans.map((span: any) => ({ ...span, ...structuredClone({ ...ofResource, ...ofScope }) })),
    ),
  );
}

const UNORDERED = ['tags', 'fields', 'attributes'];

export function withSortedTags(span: any): any {
  return JSON.parse(JSON.stringify(span), (key, value) =>
    UNORDERED.includes(key) ? sorted(value) : value,
  );
}
