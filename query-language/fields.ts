import { SpanKind } from '../proto/span';

/** The keys that do not name an attribute, unless they are quoted. */
export const FIELDS = [
  'service',
  'operation',
  'kind',
  'duration',
  'error',
  'trace.id',
  'trace.duration',
  'trace.spans',
  'trace.error',
  'trace.service',
] as const;
export type Field = (typeof FIELDS)[number];

export const KIND_NAMES = Object.keys(SpanKind) as (keyof typeof SpanKind)[];

export function fieldNamed(key: string): Field | undefined {
  const name = key.toLowerCase();
  return name === 'service.name' ? 'service' : FIELDS.find((field) => field === name);
}
