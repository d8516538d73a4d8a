import { durationUsOf, isBackground, kindOf } from '../span-facts';
import { endUsOf, type SpanNode, type TraceTree } from '../tree';

/** The part of a remote span that lies outside the parent that called it. */
export interface Overhang {
  readonly child: SpanNode;
  readonly parent: SpanNode;
  /** How long before its parent it starts, which only a difference between their clocks can cause. */
  readonly earlyUs: number;
  /** How long after its parent it ends, from skew or because the parent did not wait. */
  readonly lateUs: number;
  /** How much more of the parent it could cover if their clocks agreed. */
  readonly outsideUs: number;
}

export function findOverhangs({ nodes }: TraceTree): Overhang[] {
  const overhangs: Overhang[] = [];
  for (const child of nodes) {
    const { parent } = child;
    if (!parent) continue;
    const earlyUs = Math.max(0, parent.startUs - child.startUs);
    const lateUs = Math.max(0, endUsOf(child) - endUsOf(parent));
    if (earlyUs + lateUs === 0 || !isRemoteCallee(child, parent)) continue;
    const outsideUs = Math.min(earlyUs + lateUs, durationUsOf(child));
    overhangs.push({ child, parent, earlyUs, lateUs, outsideUs });
  }
  return overhangs;
}

function isRemoteCallee(child: SpanNode, parent: SpanNode): boolean {
  if (isBackground(child) || kindOf(parent) === 'producer') return false;
  return child.service !== parent.service || kindOf(child) === 'server';
}
