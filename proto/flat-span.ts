/*
 * A span as the tracer holds one, with ids as 32-bit words and tags in a flat array. Encoding is
 * the tracer's hot path, so its encoders read this shape and no object is built in between. Kind,
 * status and scope are tags, as in jaeger/conventions.ts.
 */

/** OpenTelemetry allows a list. Jaeger's formats have none, and get it as JSON. */
type TagList = readonly (string | number | boolean | null)[];

export type TagValue = string | number | boolean | bigint | Uint8Array | TagList;

/** Keys and values in turn: `['http.method', 'GET', 'retries', 2]`. */
export type FlatTags = readonly TagValue[];

/** Most significant word first. */
export interface IdWords {
  readonly trace0: number;
  readonly trace1: number;
  readonly trace2: number;
  readonly trace3: number;
  readonly span0: number;
  readonly span1: number;
}

export interface FlatReference {
  readonly childOf: boolean;
  readonly ids: IdWords;
  /** Those of an OpenTelemetry link. Thrift has no field for them. */
  readonly attributes?: FlatTags;
}

export interface FlatLog {
  readonly timeUs: number;
  readonly fields: FlatTags;
}

export interface FlatSpan {
  readonly ids: IdWords & { readonly parent0: number; readonly parent1: number };
  readonly name: string;
  readonly flags: number;
  readonly startUs: number;
  readonly durationUs: number;
  readonly tags: FlatTags;
  readonly references: readonly FlatReference[];
  readonly logs: readonly FlatLog[];
  /** Whether Thrift gets integers as int64. jaeger-client sends every number as a double. */
  readonly integers?: boolean;
}

export interface FlatProcess {
  readonly serviceName: string;
  readonly tags: FlatTags;
}

/** Whether it is a number that an int64 holds exactly. Minus zero is not. */
export function isExactInteger(value: unknown): boolean {
  return Number.isSafeInteger(value) && (value !== 0 || 1 / value > 0);
}
