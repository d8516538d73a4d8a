import type { JSX } from 'preact';

export type Side = 'a' | 'b';

export const SIDES: readonly Side[] = ['a', 'b'];

/** The letter of a trace, in the colour of its bars. */
export function SideBadge({ side }: { side: Side }): JSX.Element {
  return <span class={`side-mark side-${side}`}>{side.toUpperCase()}</span>;
}
