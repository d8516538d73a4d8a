import { boundedTimeNs } from '../jaeger/to-model';
import type { Attribute, Span } from '../span';
import { WARNING_KEY } from '../warnings';

// Attributes that hold the fields which only Zipkin has, so that they survive every other format.

/** True on the receiving end of a call that reuses the caller's span id. */
export const SHARED_KEY = 'zipkin.shared';
/** The fields that the sender left out, joined by commas. Such a span may be partial. */
export const ABSENT_KEY = 'zipkin.absent';

export const OPTIONAL_FIELDS = ['name', 'timestamp', 'duration'] as const;
export type OptionalField = (typeof OPTIONAL_FIELDS)[number];

/** Jaeger's "sampled" and "debug", which together are Zipkin's `debug`. */
export const DEBUG_FLAGS = 3;

export function isShared(span: Span): boolean {
  return span.attributes.some(({ key, value }) => key === SHARED_KEY && value === true);
}

/** In the other formats, this warning marks a span that came without a timestamp. */
export const NO_START_WARNING = 'The span was sent with no timestamp, so its start is an estimate.';

/** Whether the span came without this field, so that its value is a placeholder. */
export function lacks(span: Span, field: OptionalField): boolean {
  return span.attributes.some(({ key, value }) =>
    key === ABSENT_KEY
      ? typeof value === 'string' && value.includes(field)
      : key === WARNING_KEY && field === 'timestamp' && value === NO_START_WARNING,
  );
}

export function absenceTags(isAbsent: (field: OptionalField) => boolean): Attribute[] {
  const value = OPTIONAL_FIELDS.filter(isAbsent).join();
  return value === '' ? [] : [{ key: ABSENT_KEY, value }];
}

/** Keeps the span's duration. */
export function startAt(span: Span, startTimeNs: bigint): void {
  span.endTimeNs = boundedTimeNs(startTimeNs + span.endTimeNs - span.startTimeNs);
  span.startTimeNs = startTimeNs;
}

export function firstEventTimeNs({ events }: Span): bigint | undefined {
  let first: bigint | undefined;
  for (const { timeNs } of events) {
    if (timeNs > 0n && (first === undefined || timeNs < first)) first = timeNs;
  }
  return first;
}
