import type { Attribute } from '../../proto/span';
import { valueText } from '../../proto/value-text';
import { startsAfter } from '../../query-language/groups/sequential-runs';
import { groupBy } from '../aggregate';
import { operationKey, pairKey, showsFailure, statementOf, urlOf, wordsOfKey } from '../span-facts';
import { childrenOf, type SpanNode, type TraceTree } from '../tree';

/** Keys, as `wordsOfKey` gives them, that number the attempts: `http.request.resend_count`, `retry`. */
const ATTEMPT_KEY = / (?:resend|retry|retries|attempt|attempts)(?: count| number| num| no)? $/;
/** Keys that say how a call went or how it travelled, and not what it asked for. */
const INCIDENTAL_KEY =
  /^ (?:net|network|peer|thread|otel|internal|sampler) | (?:err|errors?|exception|status|statuscode|response|result|outcome|success|rows|retry|retries|resend|attempts?|duration|elapsed|latency|timeout|deadline) |^ (?:http|rpc|grpc|aws|az) .*request id /;
/** Among those, these name what was called. An address or a port may change from one attempt to the next. */
const CALLEE_KEY = /^ (?:net )?peer (?:service|name|hostname) $/;
/** The fields of a log that describe the event itself. */
const LOG_KEY = /^(?:event|message|level|stack)$/;
/** `$1`, `?`, `:name`, `@name` or `%s`: the statement does not show its values. */
const PLACEHOLDER = /\$\d|\?|[\s(,=][:@]\w|%s/;

/**
 * Failed calls that their parent later made again with success. A loop over different items also
 * repeats a call, so the two must ask for the same thing, and either number their attempts or be
 * the only explanation: the success is the one call that went well.
 */
export function retriedSpans(tree: TraceTree): Set<SpanNode> {
  const retried = new Set<SpanNode>();
  const callKey = (node: SpanNode): string => pairKey(operationKey(node), targetOf(tree, node));
  for (const parent of tree.nodes) {
    if (!parent.hasFailedDescendant) continue;
    for (const alike of groupBy(childrenOf(tree, parent), callKey)) {
      if (!alike.some(showsFailure) || !alike.some(hasSucceeded)) continue;
      for (const attempts of groupBy(alike, requestKeyAmong(tree, alike))) {
        for (const attempt of retriedAmong(attempts)) retried.add(attempt);
      }
    }
  }
  return retried;
}

function hasSucceeded(node: SpanNode): boolean {
  return !showsFailure(node) && !node.hasFailedDescendant;
}

/** A span that only wraps a call has the target of that call. */
function targetOf({ nodes }: TraceTree, node: SpanNode): string {
  const inner = node.descendantCount > 0 ? nodes[node.index + 1] : node;
  return statementOf(node) ?? urlOf(node) ?? urlOf(inner) ?? '';
}

/** Tells calls apart by the facts that both failed and successful ones have, such as an order's id. */
function requestKeyAmong(tree: TraceTree, calls: readonly SpanNode[]): (call: SpanNode) => string {
  const keysOf = (some: readonly SpanNode[]): string[] =>
    some.flatMap((call) => factsOf(tree, call).map(({ key }) => key));
  const ofFailed = new Set(keysOf(calls.filter(showsFailure)));
  const shared = new Set(keysOf(calls.filter(hasSucceeded)).filter((key) => ofFailed.has(key)));
  for (const key of shared) {
    const words = wordsOfKey(key);
    if (INCIDENTAL_KEY.test(words) && !CALLEE_KEY.test(words)) shared.delete(key);
  }
  return (call) => {
    const facts = factsOf(tree, call)
      .filter(({ key }) => shared.has(key))
      .map(({ key, value }) => pairKey(key, JSON.stringify(valueText(value))));
    return [...new Set(facts)].sort().join();
  };
}

/** A call's attributes, the fields of its logs, and the operation that answered it in another service. */
function factsOf(tree: TraceTree, call: SpanNode): Attribute[] {
  const { attributes, events } = call.span;
  const logged = events
    .flatMap((event) => event.attributes)
    .filter(({ key }) => !LOG_KEY.test(key));
  const callee = childrenOf(tree, call).find(({ service }) => service !== call.service);
  return [
    ...attributes,
    ...logged,
    ...(callee ? [{ key: 'callee', value: operationKey(callee) }] : []),
  ];
}

/** @param attempts calls that ask for the same, in order of start */
function retriedAmong(attempts: readonly SpanNode[]): SpanNode[] {
  const isAlone = attempts.filter(hasSucceeded).length === 1;
  const retried: SpanNode[] = [];
  let success: SpanNode | undefined;
  for (const attempt of attempts.toReversed()) {
    if (hasSucceeded(attempt)) success = attempt;
    if (!showsFailure(attempt) || !success || !startsAfter(success, attempt)) continue;
    const number = attemptNumberOf(success);
    const isRetry =
      number === undefined
        ? isAlone && !PLACEHOLDER.test(statementOf(attempt) ?? '')
        : number > (attemptNumberOf(attempt) ?? 0);
    if (isRetry) retried.push(attempt);
  }
  return retried;
}

function attemptNumberOf({ span }: SpanNode): number | undefined {
  const found = span.attributes.find(({ key }) => {
    const words = wordsOfKey(key);
    return ATTEMPT_KEY.test(words) && !words.includes(' max ');
  });
  if (!found) return undefined;
  return Number(typeof found.value === 'boolean' ? found.value : valueText(found.value));
}
