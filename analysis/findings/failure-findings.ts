import { attributeText } from '../../proto/attribute-text';
import { isRunning } from '../../proto/unfinished';
import { messageShapeOf } from '../../query-language/groups/error-signature';
import { groupBy, largestOf } from '../aggregate';
import { formatCount, formatDuration } from '../format';
import type { Failure } from '../measures/failures';
import { durationUsOf, isBackground, kindOf, nameOf, pointerTo } from '../span-facts';
import { endUsOf, type SpanNode, type TraceTree } from '../tree';
import { unfinishedOf } from '../unfinished';
import { type Finding, keyOf, label, MAX_SPANS } from './finding';

const MAX_FAILURES = 10;
/** The tracer's names for the span of an error that nothing caught. */
const UNCAUGHT_NAMES = ['uncaught exception', 'unhandled rejection'];

/** A finding for each kind of failure, and one that counts those for which there is no room. */
export function failureFindings(
  tree: TraceTree,
  failures: readonly Failure[],
): { unresolved: Finding[]; retried: Finding[] } {
  // A span that has not ended may yet fail, be it a retry or a caller.
  const isOpen = failures.length > 0 && unfinishedOf(tree) !== undefined;
  const effectOn = (failure: Failure): string =>
    uncaughtEffectOf(tree.nodes[failure.origin.node]) ??
    (isOpen && tree.omittedSpanCount === 0 ? spreadOf(tree, failure) : effectOf(tree, failure));
  const groups = groupBy(failures, (failure) =>
    JSON.stringify([
      keyOf(failure.origin),
      messageShapeOf(failure.message ?? ''),
      effectOn(failure),
      isAbandoned(tree, failure),
    ]),
  );
  const [unresolved, retried]: Finding[][] = [[], []];
  const listOf = ({ outcome }: Failure): Finding[] =>
    outcome === 'retried' ? retried : unresolved;
  for (const alike of groups.slice(0, MAX_FAILURES)) {
    const [first] = alike;
    listOf(first).push(
      isAbandoned(tree, first)
        ? abandonedFinding(tree, alike, effectOn(first))
        : failureFinding(alike, effectOn(first)),
    );
  }
  const rest = groups.slice(MAX_FAILURES);
  if (rest.length > 0) {
    listOf(rest[0][0]).push({
      kind: 'failure',
      text: `Not listed: ${formatCount(rest.flat().length, 'more failure')}, starting with ${label(rest[0][0].origin)}.`,
      spans: rest.slice(0, MAX_SPANS).map(([{ origin }]) => origin),
    });
  }
  return { unresolved, retried };
}

function failureFinding(alike: readonly Failure[], effect: string): Finding {
  const [{ origin, message }] = alike;
  const times = alike.length > 1 ? ` ${formatCount(alike.length, 'time')}` : '';
  const lead = alike.every((each) => each.message === message) ? ':' : ', with messages like:';
  const reason = message ? `${lead} ${message.replace(/\.$/, '')}` : '';
  return {
    kind: 'failure',
    text: `${label(origin)} failed${times}${reason}. ${effect}`.trimEnd(),
    spans: alike.slice(0, MAX_SPANS).map((failure) => failure.origin),
  };
}

function isSet({ span }: SpanNode, key: string): boolean {
  return attributeText(span.attributes, [key]) === 'true';
}

/** A server that fails may close the connection itself, so it must have recorded no error of its own. */
function isAbandoned({ nodes }: TraceTree, { origin, message }: Failure): boolean {
  const node = nodes[origin.node];
  return !message && kindOf(node) === 'server' && isSet(node, 'http.aborted');
}

function abandonedFinding(tree: TraceTree, alike: readonly Failure[], effect: string): Finding {
  const [{ origin }, ...others] = alike;
  const request = tree.nodes[origin.node];
  const open = openAtEndOf(tree, request);
  const sentences = [
    `The client gave up on ${label(origin)} after ${formatDuration(durationUsOf(request))}.`,
    open && `${label(nameOf(open))} was still open then.`,
    others.length > 0 && `It happened ${formatCount(alike.length, 'time')}.`,
    effect,
  ];
  const spans = [origin, ...(open ? [pointerTo(open)] : []), ...others.map((each) => each.origin)];
  return {
    kind: 'failure',
    text: sentences.filter(Boolean).join(' '),
    spans: spans.slice(0, MAX_SPANS),
  };
}

/** The longest of the innermost spans that the request was waiting for when it ended. */
function openAtEndOf({ nodes }: TraceTree, request: SpanNode): SpanNode | undefined {
  const endUs = endUsOf(request);
  const open = new Set([request]);
  const innermost = new Set<SpanNode>();
  for (const node of nodes.slice(request.index + 1, request.index + request.descendantCount + 1)) {
    const parent = node.parent as SpanNode;
    const hasEnded = endUsOf(node) < endUs && !isRunning(node.span);
    if (!open.has(parent) || hasEnded || node.startUs >= endUs || isBackground(node)) continue;
    open.add(node);
    innermost.add(node).delete(parent);
  }
  return innermost.size > 0 ? largestOf([...innermost], durationUsOf) : undefined;
}

function uncaughtEffectOf(node: SpanNode): string | undefined {
  if (!UNCAUGHT_NAMES.includes(node.span.name)) return undefined;
  return `Nothing caught it${isSet(node, 'exception.fatal') ? ', and the process crashed' : ''}.`;
}

/** What came of a failure, as far as the spans show it. */
function effectOf(tree: TraceTree, failure: Failure): string {
  const { outcome, failedAbove, isParentMissing } = failure;
  if (tree.omittedSpanCount > 0) return '';
  if (outcome === 'retried') return 'A retry succeeded.';
  const spread = spreadOf(tree, failure);
  if (outcome === 'reached-root') return spread;
  if (failedAbove) {
    return `${spread} Further up, ${label(failedAbove)} failed too, but the spans do not show a link.`.trim();
  }
  if (isParentMissing)
    return `${spread} Spans above it are missing, so its effect is unknown.`.trim();
  return spread || 'It did not spread.';
}

function spreadOf({ nodes }: TraceTree, failure: Failure): string {
  const { reached, propagatedCount, outcome, isSoleCause } = failure;
  if (propagatedCount === 0) return '';
  const isRoot = outcome === 'reached-root' && !nodes[reached.node].detached;
  const [spans, end] = [formatCount(propagatedCount, 'span'), isRoot ? 'the root' : label(reached)];
  return isSoleCause
    ? `It spread through ${spans} to ${end}.`
    : `${spans} above it failed too, up to ${end}.`;
}
