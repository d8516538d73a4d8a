import type { TraceTree } from '../../../analysis/tree';
import { addressNameOf, nodeNamed } from '../self-time/span-group';
import type { Frame, Frames } from './frames';

/** After the name of a frame: its narrower siblings too. */
const AND_THE_REST = '-';

/** Nothing if the address names no frame of this trace. */
export function framesNamed(tree: TraceTree, all: Frames, name: string): Frame[] | undefined {
  const withRest = name.endsWith(AND_THE_REST);
  const node = nodeNamed(tree, withRest ? name.slice(0, -1) : name);
  if (!node) return undefined;
  const frame = all.frameAt[node.index];
  const siblings = frame.parent?.children ?? all.roots;
  return withRest ? siblings.slice(siblings.indexOf(frame)) : [frame];
}

/** @param frames those of a block */
export function nameOfFrames(tree: TraceTree, frames: readonly Frame[]): string {
  return addressNameOf(tree, frames[0].nodes[0]) + (frames.length > 1 ? AND_THE_REST : '');
}
