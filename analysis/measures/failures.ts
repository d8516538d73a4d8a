import { groupBy } from '../aggregate';
import {
  isBackground,
  kindOf,
  operationKey,
  pairKey,
  pointerTo,
  type SpanPointer,
  startsAfter,
  statementOf,
  urlOf,
} from '../span-facts';
import { childrenOf, endUsOf, type SpanNode, type TraceTree } from '../tree';
import { mainRoot } from './critical-path';
import { errorMessageOf } from './error-message';

/** Gravest first. */
const OUTCOMES = ['reached-root', 'contained', 'retried'] as const;

type Outcome = (typeof OUTCOMES)[number];

/** A failed span whose failure no span below it explains. */
export interface Failure {
  readonly origin: SpanPointer;
  readonly message?: string;
  /** The highest span that failed with it. The origin itself, if none did. */
  readonly reached: SpanPointer;
  /** How many spans above the origin failed with it. */
  readonly propagatedCount: number;
  readonly outcome: Outcome;
}

/** What becomes of a failure that is at a span. */
interface Fate {
  /** The next failed span above that takes it on. */
  readonly heir?: SpanNode;
  /** The last of the heirs. */
  readonly top?: SpanNode;
  readonly heirCount: number;
  readonly retried: boolean;
}

const STOPPED: Fate = { heirCount: 0, retried: false };
const RETRIED: Fate = { heirCount: 0, retried: true };

/** Gravest first; among equals, the one that ended nearest to the end of what it brought down. */
export function findFailures(tree: TraceTree): Failure[] {
  const retried = retriedSpans(tree);
  const fates = new Map<SpanNode, Fate>();
  const explained = new Set<SpanNode | undefined>();
  for (const node of tree.nodes) {
    if (!node.failed && !node.hasFailedDescendant) continue;
    const fate = retried.has(node) ? RETRIED : fateOf(node, fates);
    fates.set(node, fate);
    if (node.failed) explained.add(fate.heir);
  }

  const root = fates.size > 0 ? mainRoot(tree) : undefined;
  const ranked: { failure: Failure; rank: number; distanceUs: number }[] = [];
  for (const [node, { top = node, heirCount, retried }] of fates) {
    if (!node.failed || explained.has(node)) continue;
    const isRoot = top === root || (!top.parent && !top.detached);
    const outcome = retried ? 'retried' : isRoot ? 'reached-root' : 'contained';
    ranked.push({
      failure: {
        origin: pointerTo(node),
        message: errorMessageOf(node),
        reached: pointerTo(top),
        propagatedCount: heirCount,
        outcome,
      },
      rank: OUTCOMES.indexOf(outcome),
      distanceUs: Math.abs(endUsOf(top) - endUsOf(node)),
    });
  }
  return ranked
    .sort((a, b) => a.rank - b.rank || a.distanceUs - b.distanceUs)
    .map(({ failure }) => failure);
}

/** Middleware seldom marks its spans, so a failure passes them. A call that went well ends it. */
function fateOf(node: SpanNode, fates: ReadonlyMap<SpanNode, Fate>): Fate {
  const { parent } = node;
  const above = parent && fates.get(parent);
  if (!above || isBackground(node)) return STOPPED;
  if (!node.failed && ['client', 'server'].includes(kindOf(node))) return STOPPED;
  if (!parent.failed) return above;
  const { top = parent, heirCount, retried } = above;
  return { heir: parent, top, heirCount: heirCount + 1, retried };
}

/** Failed calls that their parent later made again, to the same target, with success. */
function retriedSpans(tree: TraceTree): Set<SpanNode> {
  const retried = new Set<SpanNode>();
  const callKey = (node: SpanNode): string =>
    pairKey(operationKey(node), statementOf(node) ?? urlOf(node) ?? '');
  for (const parent of tree.nodes) {
    if (!parent.hasFailedDescendant) continue;
    for (const attempts of groupBy(childrenOf(tree, parent), callKey)) {
      const success = attempts.findLast((node) => !node.failed && !node.hasFailedDescendant);
      for (const attempt of attempts) {
        if (success && attempt.failed && startsAfter(success, attempt)) retried.add(attempt);
      }
    }
  }
  return retried;
}
