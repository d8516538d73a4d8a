import { failureFieldsOf } from '../../proto/failure';
import { displayAttributes, logFields } from '../../proto/jaeger/from-model';
import { isOfAnotherSpan, LOG_EVENT_NAME } from '../../proto/log-record';
import type { Resource, Span } from '../../proto/span';
import { displayText, valueText } from '../../proto/value-text';
import { largestOf, memoize } from '../aggregate';
import { blockOfEvent } from '../blocks/block';
import { isWait, spanNodeOf, waitsOf } from '../blocks/waits';
import { originBelow } from '../measures/failures';
import { selfTimesUs } from '../measures/self-time';
import { pairKey } from '../span-facts';
import { endUsOf, isWithin, type SpanNode, type TraceTree } from '../tree';
import type { Outcome } from './explanation';
import { AttributeIndex, MAX_LOCATIONS, type Occurrence } from './features/attribute-index';
import { type BlockLoss, blockLossesOf } from './features/block-losses';
import {
  type Endpoint,
  endpointOf,
  type Location,
  locationTerm,
  operationPattern,
  patternText,
  textPattern,
} from './features/locations';
import { handlesFailure, reportsFailure } from './features/symptoms';

const MAX_OPERATIONS_IN_TRACE = 300;
const [TRACE_BYTES, OPERATION_BYTES, OCCURRENCE_BYTES, BLOCK_BYTES] = [500, 120, 20, 1000];

export interface SampledTrace {
  readonly traceId: string;
  /** Of the topmost matching span, as an index into `Sample.endpoints`. */
  readonly endpoint: number;
  readonly startUs: number;
  /** Of the longest matching span. */
  readonly durationUs: number;
  readonly spanCount: number;
  /** By index into `Sample.locations`. */
  readonly operations: ReadonlyMap<number, Calls>;
  /** Inside the longest matching span. */
  readonly blockLosses: readonly BlockLoss[];
  /** An operation counts as absent only from a trace that was read completely. */
  readonly isComplete: boolean;
  /** Set when failures are asked about, and a matching span failed. */
  readonly failure?: { readonly location?: number; readonly message?: string };
  readonly fetchedFor?: readonly string[];
}

/** The spans of one operation in one trace. */
export interface Calls {
  /** Leaves out what only follows from a failure, so it may be 0. */
  count: number;
  failedCount: number;
  isMatch: boolean;
  /** Inside the longest matching span. */
  selfUs: number;
  /** From the trace's start to the first of them. */
  offsetUs: number;
  /** Whether one is the span where the failure began, or inside it. */
  isInOrigin: boolean;
}

export interface TraceOptions {
  /** Whether a span meets the query. By default all do. */
  readonly matches?: (span: Span) => boolean;
  /** Some spans are left out. */
  readonly isCut?: boolean;
  /**
   * For a sample of rare traces and their neighbours in time: the rare ones that this trace stands
   * beside. It counts among the others only while one of those counts as slow or failing.
   */
  readonly fetchedFor?: readonly string[];
}

/** Takes traces one at a time, and keeps a bounded digest of each. */
export class Sample {
  readonly traces: SampledTrace[] = [];
  readonly endpoints: Endpoint[] = [];
  readonly locations: Location[] = [];
  readonly attributes: AttributeIndex;
  /** About how much memory it takes. */
  bytes = 0;
  /** How many traces were skipped because they record a blocked event loop, and no request. */
  loneBlockCount = 0;
  readonly #endpointIds = new Map<string, number>();
  readonly #locationIds = new Map<string, number>();

  constructor(readonly by: Outcome) {
    this.attributes = new AttributeIndex(by);
  }

  /** A trace with no matching span is skipped. */
  add(tree: TraceTree, { matches = () => true, isCut, fetchedFor }: TraceOptions = {}): void {
    const matching = new Set(tree.nodes.filter(({ span }) => matches(span)));
    if (matching.size === 0) return;
    const waits = waitsOf(tree);
    if (waits.ownBlocks.size === tree.nodes.length) {
      this.loneBlockCount++;
      return;
    }
    const top = topmost([...matching]);
    const longest = largestOf([...matching], ({ durationUs }) => durationUs);
    const failed = this.by === 'failing' ? [...matching].filter((node) => node.failed) : [];
    const origin = failed.length > 0 ? originBelow(tree, topmost(failed)) : undefined;

    const selfUs = selfTimesUs(tree);
    const operations = new Map<number, Calls>();
    const resourceKey = memoize(contentOf);
    const seenResources = new Set<string>();
    let isComplete = !isCut;
    // Matching spans come first, so that they are within every bound.
    const others = waits.withSpans(selfUs).filter((each) => !matching.has(each));
    for (const node of [...matching, ...others]) {
      // The time in which a span's own code blocked the loop is that span's.
      const owner = (waits.ownBlocks.has(node) && node.parent) || node;
      const location = this.#locationOf(owner.service, owner.span.name);
      if (
        location === undefined ||
        (!operations.has(location) && operations.size >= MAX_OPERATIONS_IN_TRACE)
      ) {
        isComplete = false;
        continue;
      }
      const calls = operations.get(location) ?? noCalls(matching.has(node));
      operations.set(location, calls);
      calls.offsetUs = Math.min(calls.offsetUs, node.startUs - tree.startUs);
      // The time of a child that is left out would pass for its parent's own.
      if (!isCut && isWithin(spanNodeOf(node), longest)) calls.selfUs += selfUs[node.index];
      // A block is a trait by the time that it cost, and not by being there.
      if (isWait(node) || waits.ownBlocks.has(node)) continue;
      if (origin) {
        calls.isInOrigin ||= isWithin(node, origin);
        if (!mayHaveCaused(node, origin) || handlesFailure(node.span.name)) continue;
      }
      // Retries follow from a failure, so failed calls count as one.
      if (!(origin && node.failed && calls.failedCount++ > 0)) calls.count++;
      const occurrence = { trace: this.traces.length, location, isMatch: matching.has(node) };
      this.#addSpanAttributes(node, occurrence);
      const key = resourceKey(node.span.resource);
      if (!seenResources.has(key)) this.#addResourceAttributes(node.span.resource, occurrence);
      seenResources.add(key);
    }

    const blockLosses = isCut ? [] : blockLossesOf(tree, longest);
    this.bytes +=
      TRACE_BYTES +
      BLOCK_BYTES * blockLosses.length +
      OPERATION_BYTES * operations.size +
      OCCURRENCE_BYTES * this.attributes.countInTrace;
    this.traces.push({
      traceId: top.span.traceId,
      endpoint: this.#endpointOf(top),
      startUs: top.startUs,
      durationUs: Math.max(0, longest.durationUs),
      spanCount: tree.nodes.length,
      operations,
      blockLosses,
      isComplete,
      failure: origin && {
        location: this.#locationOf(origin.service, origin.span.name),
        message: messageOf(origin),
      },
      fetchedFor,
    });
  }

  #addSpanAttributes({ span, durationUs }: SpanNode, occurrence: Occurrence): void {
    for (const tag of displayAttributes(span)) this.attributes.add(tag, occurrence, durationUs);
    for (const fields of span.events.filter((event) => !blockOfEvent(span, event)).map(logFields)) {
      if (this.by === 'failing' && reportsFailure(fields)) continue;
      for (const field of fields) this.attributes.add(field, occurrence, durationUs);
    }
  }

  #addResourceAttributes({ serviceName, attributes }: Resource, occurrence: Occurrence): void {
    const ofService = {
      ...occurrence,
      location: this.#locationOf(serviceName) ?? occurrence.location,
    };
    for (const attribute of attributes) this.attributes.add(attribute, ofService, 0);
  }

  #locationOf(serviceName: string, operationName?: string): number | undefined {
    const location = {
      service: textPattern(serviceName),
      operation: operationName === undefined ? undefined : operationPattern(operationName),
    };
    const name = pairKey(patternText(location.service), patternText(location.operation ?? ['\0']));
    if (!this.#locationIds.has(name) && this.locations.length < MAX_LOCATIONS) {
      this.#locationIds.set(name, this.locations.push(location) - 1);
    }
    return this.#locationIds.get(name);
  }

  #endpointOf(node: SpanNode): number {
    const endpoint = endpointOf(node);
    const name = locationTerm(endpoint);
    const id = this.#endpointIds.get(name) ?? this.endpoints.push(endpoint) - 1;
    this.#endpointIds.set(name, id);
    return id;
  }
}

/** Spans from one process may hold separate copies of its resource. */
function contentOf({ serviceName, attributes }: Resource): string {
  return JSON.stringify([serviceName, attributes.map(({ key, value }) => [key, valueText(value)])]);
}

function topmost(nodes: readonly SpanNode[]): SpanNode {
  return largestOf(nodes, ({ depth }) => -depth);
}

function noCalls(isMatch: boolean): Calls {
  return { count: 0, failedCount: 0, isMatch, selfUs: 0, offsetUs: Infinity, isInOrigin: false };
}

const MESSAGE_KEYS = [
  'exception.message',
  'otel.status_description',
  'error.message',
  'message',
  'error.object',
];

/** What began after the failure cannot have caused it. Callers count, whatever their clocks say. */
function mayHaveCaused(node: SpanNode, origin: SpanNode): boolean {
  return node.startUs < endUsOf(origin) || isWithin(origin, node) || isWithin(node, origin);
}

function messageOf({ span }: SpanNode): string | undefined {
  // A logged line says why the span failed only if it is an error, and nothing else does.
  const events = span.events.filter(
    (event) => event.name !== LOG_EVENT_NAME && !isOfAnotherSpan(event),
  );
  const [, logged] = failureFieldsOf(span.events);
  const tags = displayAttributes(span).concat(events.flatMap(logFields), logged);
  for (const messageKey of MESSAGE_KEYS) {
    const tag = tags.find(({ key }) => key === messageKey);
    if (tag) return patternText(textPattern(displayText(tag.value)));
  }
  return undefined;
}
