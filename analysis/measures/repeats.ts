import { statementOf } from '../../query-language/groups/outline';
import { BARE_METHOD } from '../../query-language/groups/roles';
import { MIN_REPEATED_CALLS, sequentialRuns } from '../../query-language/groups/sequential-runs';
import { groupBy, largestOf, sumOf } from '../aggregate';
import { type Waits, waitsOf } from '../blocks/waits';
import { clipped } from '../format';
import {
  durationUsOf,
  isBackground,
  kindOf,
  pairKey,
  pointerTo,
  type SpanPointer,
  urlOf,
} from '../span-facts';
import { childrenOf, type SpanNode, type TraceTree } from '../tree';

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
  const waits = waitsOf(tree);
  for (const parent of tree.nodes) {
    if (parent.descendantCount < MIN_REPEATED_CALLS) continue;
    const children = childrenOf(tree, parent).filter(
      (child) => !isBackground(child) && !waits.ownBlocks.has(child),
    );
    if (children.length < MIN_REPEATED_CALLS) continue;
    const calls = children.map((node, position) => ({
      node,
      position,
      shape: callShapeOf(tree, node),
    }));
    for (const alike of groupBy(calls, (call) => pairKey(call.node.service, call.shape))) {
      for (const run of sequentialRuns(alike, ({ node }) => node))
        repeats.push(repeatOf(parent, run, waits));
    }
  }
  return repeats.filter(({ savableUs }) => savableUs > 0).sort((a, b) => b.savableUs - a.savableUs);
}

interface Call {
  readonly node: SpanNode;
  /** Among its siblings. */
  readonly position: number;
  readonly shape: string;
}

function repeatOf(parent: SpanNode, run: readonly Call[], waits: Waits): Repeat {
  const nodes = run.map(({ node }) => node);
  const totalUs = sumOf(nodes, durationUsOf);
  // What a call lost to a blocked event loop is charged to the block.
  const costUsOf = (node: SpanNode): number => durationUsOf(node) - waits.lostWithinUs(node.index);
  return {
    parent: pointerTo(parent),
    first: pointerTo(nodes[0]),
    shape: clipped(run[0].shape),
    count: run.length,
    nodes: nodes.map(({ index }) => index),
    totalUs,
    savableUs: sumOf(nodes, costUsOf) - costUsOf(largestOf(nodes, costUsOf)),
    interleaved: run[run.length - 1].position - run[0].position >= run.length,
  };
}

/** Only this much of a statement or a name is looked at. */
const MAX_SHAPE_LENGTH = 2000;
/** A quoted text, a UUID, a long hex id or a number. No branch can backtrack far. */
const LITERAL =
  /'(?:[^'\\]|\\.|'')*(?:'|$)|\b[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}\b|\b[\da-f]{16,64}\b|\$?\b\d+(?:\.\d+)?\b/gi;
/** In JSON, as MongoDB's statements are. In SQL, double quotes hold names. */
const JSON_TEXT_VALUE = /: ?"[^"]*"/g;

/** `WHERE id IN (7, 8) AND name = 'x'` becomes `WHERE id IN (?) AND name = ?`. */
export function shapeOf(text: string): string {
  return text
    .slice(0, MAX_SHAPE_LENGTH)
    .replace(LITERAL, '?')
    .replace(/\s+/g, ' ')
    .replace(JSON_TEXT_VALUE, ':?')
    .replace(/\?(?: ?, ?\?)+/g, '?')
    .trim();
}

/** What calls that do the same thing to different data have in common. */
export function callShapeOf({ nodes }: TraceTree, node: SpanNode): string {
  const statement = statementOf(node.span);
  if (statement) return statement;
  const operationName = node.span.name;
  if (!BARE_METHOD.test(operationName)) return shapeOf(operationName);

  // The server knows the route, where a URL does not show which of its parts vary.
  const callee = node.descendantCount > 0 ? nodes[node.index + 1] : undefined;
  if (callee && kindOf(callee) === 'server' && !BARE_METHOD.test(callee.span.name)) {
    return `${callee.service} ${shapeOf(callee.span.name)}`;
  }
  const url = urlOf(node)?.slice(0, MAX_SHAPE_LENGTH) ?? '';
  const [, host = '', path] = /^(?:\w+:\/\/(?:[^/@]*@)?([^/?#]*))?([^?#]*)/.exec(url) ?? [];
  return `${operationName} ${host}${shapeOf(path ?? '')}`.trim();
}
