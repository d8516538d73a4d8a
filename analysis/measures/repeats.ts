import { groupBy, largestOf, sumOf } from '../aggregate';
import { clipped } from '../format';
import {
  durationUsOf,
  isBackground,
  pairKey,
  pointerTo,
  type SpanPointer,
  startsAfter,
} from '../span-facts';
import { childrenOf, type SpanNode, type TraceTree } from '../tree';
import { callShapeOf } from './call-shape';

const MIN_CALLS = 5;

/** Like calls under one parent, each made after the last had ended: an N+1. */
export interface Repeat {
  readonly parent: SpanPointer;
  readonly first: SpanPointer;
  /** The statement, route or operation, with `?` for what varies. */
  readonly shape: string;
  readonly count: number;
  /** The calls' indexes in `TraceTree.nodes`. */
  readonly nodes: readonly number[];
  readonly totalUs: number;
  /** If they were made at once, or as one call that took as long as the longest. */
  readonly savableUs: number;
  /** Whether other calls came between them. */
  readonly interleaved: boolean;
}

/** The most time to be saved first. */
export function findRepeats(tree: TraceTree): Repeat[] {
  const repeats: Repeat[] = [];
  for (const parent of tree.nodes) {
    if (parent.descendantCount < MIN_CALLS) continue;
    const children = childrenOf(tree, parent).filter((child) => !isBackground(child));
    if (children.length < MIN_CALLS) continue;
    const calls = children.map((node, position) => ({
      node,
      position,
      shape: callShapeOf(tree, node),
    }));
    for (const alike of groupBy(calls, (call) => pairKey(call.node.service, call.shape))) {
      for (const run of sequentialRuns(alike)) {
        const repeat = repeatOf(parent, run);
        if (repeat) repeats.push(repeat);
      }
    }
  }
  return repeats.sort((a, b) => b.savableUs - a.savableUs);
}

interface Call {
  readonly node: SpanNode;
  /** Among its siblings. */
  readonly position: number;
  readonly shape: string;
}

/** Calls that overlap end a run, so a fan-out or a pool leaves only runs of one or two. */
function sequentialRuns(calls: readonly Call[]): Call[][] {
  const runs: Call[][] = [];
  calls.forEach((call, at) => {
    if (at > 0 && startsAfter(call.node, calls[at - 1].node)) runs[runs.length - 1].push(call);
    else runs.push([call]);
  });
  return runs.filter((run) => run.length >= MIN_CALLS);
}

function repeatOf(parent: SpanNode, run: readonly Call[]): Repeat | undefined {
  const nodes = run.map(({ node }) => node);
  const totalUs = sumOf(nodes, durationUsOf);
  const savableUs = totalUs - durationUsOf(largestOf(nodes, durationUsOf));
  const areRetries = nodes.slice(0, -1).every(({ failed }) => failed);
  if (savableUs === 0 || areRetries) return undefined;
  return {
    parent: pointerTo(parent),
    first: pointerTo(nodes[0]),
    shape: clipped(run[0].shape),
    count: run.length,
    nodes: nodes.map(({ index }) => index),
    totalUs,
    savableUs,
    interleaved: run[run.length - 1].position - run[0].position >= run.length,
  };
}
