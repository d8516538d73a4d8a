import { ORIGINAL_ID_KEY } from '../../proto/original-id';
import { type Resource, type Span, SpanKind } from '../../proto/span';
import { isShared } from '../../proto/zipkin/conventions';
import { memoize } from '../aggregate';
import { contentKey, digest } from './content-key';
import { byKey } from './sorting';
import { byStart, compare, duplicateIdGroups, warn } from './span-lists';

/** Both ends of a call under one id. There are several callees when a message had many readers. */
interface Call {
  readonly caller: Span;
  readonly callees: Span[];
  /** The span that has the id in each process, and in each service. */
  readonly owners: Map<string, Span>;
}

/**
 * In Zipkin, and in Jaeger's clients on request, a server's span reuses the id of the client's.
 * The server's gets a new id and becomes the client's child, and its own children follow it.
 */
export function splitSharedIds(spans: Span[]): Span[] {
  const clashes = duplicateIdGroups(spans).sort((a, b) => compare(a[0].spanId, b[0].spanId));
  if (clashes.length === 0) return spans;
  const processKey = memoize((resource: Resource) => digest(contentKey(resource)));
  const scopesOf = ({ resource }: Span) => [
    `process ${processKey(resource)}`,
    `service ${resource.serviceName}`,
  ];
  const setOwner = (call: Call, span: Span): void => {
    for (const scope of scopesOf(span)) call.owners.set(scope, span);
  };

  const unusedIds = idsUnusedIn(spans);
  const calls = new Map<string, Call>();
  const callOfCallee = new Map<Span, Call>();
  for (const group of clashes) {
    const call = callIn(group.sort(byStart));
    if (call) {
      calls.set(call.caller.spanId, call);
      for (const callee of call.callees) {
        // Not every tracer passes the parent's id on, and an end that was sent in parts may lack it.
        if (callee.parentSpanId !== callee.spanId) call.caller.parentSpanId ||= callee.parentSpanId;
        renumber(callee, unusedIds.next().value);
        callOfCallee.set(callee, call);
      }
      for (const span of [call.caller, ...call.callees.toReversed()]) setOwner(call, span);
    }
    const unexplained = group.filter((span) => !callOfCallee.has(span));
    if (unexplained.length === 1) continue;
    for (const span of unexplained) warn(span, 'Another span in this trace has the same id.');
  }

  // In order of start, so that of a process's several callees a child gets the latest before it.
  for (const span of spans.toSorted(byStart)) {
    const own = callOfCallee.get(span);
    const parents = calls.get(span.parentSpanId);
    if (own) {
      setOwner(own, span);
      setParent(span, own.caller.spanId);
    } else if (parents && span.parentSpanId !== span.spanId) {
      const owner = scopesOf(span)
        .map((scope) => parents.owners.get(scope))
        .find(Boolean);
      setParent(span, (owner ?? parents.callees[0]).spanId);
    }
  }
  return spans;
}

function callIn(group: readonly Span[]): Call | undefined {
  const sends = ({ kind }: Span) => kind === SpanKind.client || kind === SpanKind.producer;
  const receives = ({ kind }: Span) => kind === SpanKind.server || kind === SpanKind.consumer;
  // Without a kind to tell the caller by, only Zipkin's flag shows that the id is shared on purpose.
  const caller = group.find(sends) ?? group.find((span) => !isShared(span));
  if (!caller) return undefined;
  const callees = group.filter(
    (span) => !sends(span) && (isShared(span) || (sends(caller) && receives(span))),
  );
  return callees.length > 0 ? { caller, callees, owners: new Map() } : undefined;
}

/** Counting from 1, as Jaeger does. The id of a parent that is missing is not free either. */
function* idsUnusedIn(spans: readonly Span[]): Generator<string, never> {
  const used = new Set(spans.flatMap(({ spanId, parentSpanId }) => [spanId, parentSpanId]));
  for (let number = 1; ; number++) {
    const id = number.toString(16).padStart(16, '0');
    if (!used.has(id)) yield id;
  }
}

function renumber(span: Span, spanId: string): void {
  span.attributes = [...span.attributes, { key: ORIGINAL_ID_KEY, value: span.spanId }].sort(byKey);
  span.spanId = spanId;
}

/** A link to the parent holds the type of that reference, so it moves too. */
function setParent(span: Span, spanId: string): void {
  span.links = span.links.map((link) =>
    link.traceId === span.traceId && link.spanId === span.parentSpanId ? { ...link, spanId } : link,
  );
  span.parentSpanId = spanId;
}
