import { ATTRIBUTE_NAMES } from '../../proto/attribute-names';
import { EVENT_FIELD, STATUS_MESSAGE_TAG } from '../../proto/jaeger/conventions';
import { displayAttributes, logFields } from '../../proto/jaeger/from-model';
import { displayText } from '../../proto/value-text';
import { groupBy } from '../aggregate';
import { clipped } from '../format';
import {
  attributeText,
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

/** Most severe first. */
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

/** How far a failure at a span propagates. */
interface Propagation {
  /** The next failed ancestor that it propagates to. */
  readonly next?: SpanNode;
  /** The highest failed span that it reaches. */
  readonly top?: SpanNode;
  readonly propagatedCount: number;
  readonly retried: boolean;
}

const STOPPED: Propagation = { propagatedCount: 0, retried: false };
const RETRIED: Propagation = { propagatedCount: 0, retried: true };

/** Most severe first; among equals, the one that ended nearest to the end of the highest span that it reached. */
export function findFailures(tree: TraceTree): Failure[] {
  const retried = retriedSpans(tree);
  const propagations = new Map<SpanNode, Propagation>();
  const explained = new Set<SpanNode | undefined>();
  for (const node of tree.nodes) {
    if (!node.failed && !node.hasFailedDescendant) continue;
    const propagation = retried.has(node) ? RETRIED : propagationOf(node, propagations);
    propagations.set(node, propagation);
    if (node.failed) explained.add(propagation.next);
  }

  const root = propagations.size > 0 ? mainRoot(tree) : undefined;
  const failures: Failure[] = [];
  for (const [node, { top = node, propagatedCount, retried }] of propagations) {
    if (!node.failed || explained.has(node)) continue;
    const isRoot = top === root || (!top.parent && !top.detached);
    failures.push({
      origin: pointerTo(node),
      message: errorMessageOf(node),
      reached: pointerTo(top),
      propagatedCount,
      outcome: retried ? 'retried' : isRoot ? 'reached-root' : 'contained',
    });
  }
  const rank = ({ outcome }: Failure): number => OUTCOMES.indexOf(outcome);
  const distanceUs = ({ origin, reached }: Failure): number =>
    Math.abs(endUsOf(tree.nodes[reached.node]) - endUsOf(tree.nodes[origin.node]));
  return failures.sort((a, b) => rank(a) - rank(b) || distanceUs(a) - distanceUs(b));
}

/** Middleware seldom marks its spans, so a failure passes them. A call that went well ends it. */
function propagationOf(
  node: SpanNode,
  propagations: ReadonlyMap<SpanNode, Propagation>,
): Propagation {
  const { parent } = node;
  const above = parent && propagations.get(parent);
  if (!above || isBackground(node)) return STOPPED;
  if (!node.failed && ['client', 'server'].includes(kindOf(node))) return STOPPED;
  if (!parent.failed) return above;
  const { top = parent, propagatedCount, retried } = above;
  return { next: parent, top, propagatedCount: propagatedCount + 1, retried };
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

const { errorMessage, errorType, httpStatusCode } = ATTRIBUTE_NAMES;
const MESSAGE_KEYS = [STATUS_MESSAGE_TAG, ...errorMessage];
const EVENT_MESSAGE_KEYS = [...MESSAGE_KEYS, 'message', 'error.object', 'error', ...errorType];
const ERROR_WORD = /^(error|exception)$/i;
const MAX_MESSAGE_LENGTH = 300;

/** The first line of what the span says went wrong, in any of the usual conventions. */
export function errorMessageOf({ span }: SpanNode): string | undefined {
  const attributes = displayAttributes(span);
  const errorFields = span.events
    .map(logFields)
    .filter((fields) => ERROR_WORD.test(attributeText(fields, ['level', EVENT_FIELD]) ?? ''))
    .flat();
  const eventName = errorFields
    .filter(({ key }) => key === EVENT_FIELD)
    .map(({ value }) => displayText(value))
    .find((name) => !ERROR_WORD.test(name));
  const status = attributeText(attributes, httpStatusCode);
  const message =
    attributeText(attributes, MESSAGE_KEYS) ??
    attributeText(errorFields, EVENT_MESSAGE_KEYS) ??
    eventName ??
    (Number(status) >= 400 ? `HTTP ${status}` : attributeText(attributes, errorType));
  return (message && clipped(message.trim(), MAX_MESSAGE_LENGTH).split(/[\r\n]/)[0]) || undefined;
}
