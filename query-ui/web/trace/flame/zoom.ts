import type { SpanKeys } from '../state/span-keys';
import type { Frame, Frames } from './frames';

/** A frame is named by any of its spans. With this after it, its narrower siblings are meant too. */
const AND_THE_REST = '-';

/** Nothing if the address names no frame of this trace. */
export function framesNamed(keys: SpanKeys, all: Frames, name: string): Frame[] | undefined {
  const withRest = name.endsWith(AND_THE_REST);
  const node = keys.nodeOf(withRest ? name.slice(0, -1) : name);
  if (!node) return undefined;
  const frame = all.frameAt[node.index];
  const siblings = frame.parent?.children ?? all.roots;
  return withRest ? siblings.slice(siblings.indexOf(frame)) : [frame];
}

/** @param frames those of a block */
export function nameOfFrames(keys: SpanKeys, frames: readonly Frame[]): string {
  return keys.keyOf(frames[0].nodes[0]) + (frames.length > 1 ? AND_THE_REST : '');
}
