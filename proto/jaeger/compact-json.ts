import type { JsonLog, JsonReference, JsonSpan, JsonTag, JsonTrace } from './json-types';

// Jaeger's JSON without its repetitions, for the web app: a large trace opens sooner.

/** A trace whose `spans` are runs. */
export type CompactTrace = Omit<JsonTrace, 'spans'> & { spans: CompactRun[] };

/** Some spans, with each of their distinct tags once. */
interface CompactRun {
  tags: [key: string, type: JsonTag['type'], value: JsonTag['value']][];
  spans: CompactSpan[];
}

type CompactSpan = [
  spanID: string,
  operationName: string,
  /** A parent's id alone stands for one CHILD_OF within the trace. */
  references: string | JsonReference[],
  startTime: number,
  duration: number,
  /** Indexes into the run's `tags`. */
  tags: number[],
  processID: string,
  flags: number,
  logs: JsonLog[],
  warnings: string[] | null,
];

export function toCompactRun(spans: readonly JsonSpan[]): CompactRun {
  const tags: CompactRun['tags'] = [];
  const indexes = new Map<string, Map<JsonTag['value'], number>>();
  function indexOf({ key, type, value }: JsonTag): number {
    let byValue = indexes.get(key);
    if (!byValue) {
      byValue = new Map();
      indexes.set(key, byValue);
    }
    const known = byValue.get(value);
    if (known !== undefined && tags[known][1] === type) return known;
    byValue.set(value, tags.length);
    return tags.push([key, type, value]) - 1;
  }
  const compact = spans.map((span): CompactSpan => {
    const { references } = span;
    const [first] = references;
    const isPlain =
      references.length === 1 && first.refType === 'CHILD_OF' && first.traceID === span.traceID;
    return [
      span.spanID,
      span.operationName,
      isPlain ? first.spanID : references,
      span.startTime,
      span.duration,
      span.tags.map(indexOf),
      span.processID,
      span.flags ?? 0,
      span.logs,
      span.warnings,
    ];
  });
  return { tags, spans: compact };
}
