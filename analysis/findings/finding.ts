import { clipped } from '../format';
import { type Named, pairKey, type SpanPointer } from '../span-facts';

export const MAX_SPANS = 10;

export interface Finding {
  readonly kind: 'failure' | 'repeat' | 'gap' | 'bottleneck' | 'missing-parent';
  /** Plain sentences, with the spans' own text in them. */
  readonly text: string;
  /** Where to look: the first, and up to nine more like it. */
  readonly spans: readonly SpanPointer[];
  /** The time at stake. */
  readonly costUs?: number;
}

export function keyOf({ service, operation }: Named): string {
  return pairKey(service, operation);
}

export function label({ service, operation }: Named): string {
  return `${quoted(operation)} in ${clipped(service, 60)}`;
}

export function quoted(name: string): string {
  return `"${clipped(name, 80)}"`;
}
