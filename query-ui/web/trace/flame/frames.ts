import { operationKey } from '../../../../analysis/span-facts';
import type { SpanNode, TraceTree } from '../../../../analysis/tree';

/** The spans that are reached from a root by the same services and operations. */
export interface Frame {
  readonly nodes: SpanNode[];
  readonly parent?: Frame;
  /** The widest first. */
  readonly children: Frame[];
  /**
   * The self time of its spans and of all below them. Unlike durations, this always holds its
   * children: a 100 ms span that waits for three 90 ms calls at once is 10 + 270 wide.
   */
  width: number;
}

export interface Frames {
  /** The widest first. */
  readonly roots: readonly Frame[];
  /** By node index. */
  readonly frameAt: readonly Frame[];
}

/** @param selfUs from `selfTimesUs` */
export function mergeFrames({ nodes }: TraceTree, selfUs: Float64Array): Frames {
  const roots: Frame[] = [];
  const frameAt: Frame[] = [];
  const byPath = new Map<string, Frame>();
  for (const node of nodes) {
    const parent = node.parent && frameAt[node.parent.index];
    // A number stands for the path so far, so that a deep trace needs no long keys.
    const path = `${parent?.nodes[0].index ?? ''} ${operationKey(node)}`;
    let frame = byPath.get(path);
    if (!frame) {
      frame = { nodes: [], parent, children: [], width: 0 };
      byPath.set(path, frame);
      (parent?.children ?? roots).push(frame);
    }
    frame.nodes.push(node);
    frame.width += selfUs[node.index];
    frameAt.push(frame);
  }

  const widestFirst = (a: Frame, b: Frame): number => b.width - a.width;
  for (const frame of [...byPath.values()].reverse()) {
    // Spans that took no time can still be zoomed into.
    frame.width ||= 1;
    frame.children.sort(widestFirst);
    if (frame.parent) frame.parent.width += frame.width;
  }
  return { roots: roots.sort(widestFirst), frameAt };
}

export function nodesOf(frames: readonly Frame[]): SpanNode[] {
  return frames.flatMap(({ nodes }) => nodes);
}
