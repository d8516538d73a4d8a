import type { Span } from '../../proto/span';

export interface AdjusterSettings {
  /** The most that a span may be moved to fit into its parent. With 0, none is. */
  readonly maxClockSkewUs: number;
}

/** Makes one trace's stored spans fit to be shown. It may change them, and gives them in order. */
export function adjust(spans: Span[], _settings: AdjusterSettings): Span[] {
  return spans.sort((a, b) => Number(a.startTimeNs - b.startTimeNs));
}
