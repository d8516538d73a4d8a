import type { Span } from '../../proto/span';
import { WARNING_KEY } from '../../proto/warnings';

export function compare<Key extends string | bigint>(a: Key, b: Key): number {
  if (a === b) return 0;
  return a < b ? -1 : 1;
}

export function byStart(a: Span, b: Span): number {
  return compare(a.startTimeNs, b.startTimeNs);
}

/** Each set of two or more spans that have one id. */
export function idClashes(spans: readonly Span[]): Span[][] {
  const groups = new Map<string, Span[]>();
  for (const span of spans) {
    const group = groups.get(span.spanId);
    if (group) group.push(span);
    else groups.set(span.spanId, [span]);
  }
  return groups.size === spans.length
    ? []
    : [...groups.values()].filter(({ length }) => length > 1);
}

/** Unlike `addWarning`, leaves alone a list of attributes that other spans may share. */
export function warn(span: Span, warning: string): void {
  span.attributes = [...span.attributes, { key: WARNING_KEY, value: warning }];
}
