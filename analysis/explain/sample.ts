import type { JsonProcess, JsonSpan } from '../../proto/jaeger/json-types';
import { selfTimesUs } from '../self-time';
import { pairKey } from '../span-facts';
import type { SpanNode, TraceTree } from '../tree';
import type { Outcome } from './explanation';
import { AttributeIndex } from './features/attribute-index';
import { isWithin, mayHaveCaused, messageOf, originBelow } from './features/failure';
import {
  type Endpoint,
  endpointOf,
  operationPattern,
  type Place,
  patternText,
  placeTerm,
  textPattern,
} from './features/places';
import { handlesFailure, reportsFailure } from './features/restatements';
import { MAX_PLACES } from './features/sightings';

const MAX_OPERATIONS_IN_TRACE = 300;

export interface SampledTrace {
  readonly traceId: string;
  /** Of the topmost matching span, as an index into `Sample.endpoints`. */
  readonly endpoint: number;
  readonly startUs: number;
  /** Of the longest matching span. */
  readonly durationUs: number;
  readonly spanCount: number;
  /** By index into `Sample.places`. */
  readonly operations: ReadonlyMap<number, Calls>;
  /** Only in a whole trace can an operation be missed. */
  readonly isWhole: boolean;
  /** Set when failures are asked about, and a matching span failed. */
  readonly failure?: { readonly place?: number; readonly message?: string };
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

export interface Reading {
  /** Whether a span meets the query. By default all do. */
  readonly matches?: (span: JsonSpan) => boolean;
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
  readonly places: Place[] = [];
  readonly attributes: AttributeIndex;
  readonly #endpointIds = new Map<string, number>();
  readonly #placeIds = new Map<string, number>();

  constructor(readonly by: Outcome) {
    this.attributes = new AttributeIndex(by);
  }

  /** A trace with no matching span is passed over. */
  add(tree: TraceTree, { matches = () => true, isCut, fetchedFor }: Reading = {}): void {
    const matching = new Set(tree.nodes.filter(({ span }) => matches(span)));
    const top = topmost([...matching]);
    if (!top) return;
    const longest = [...matching].reduce((a, b) => (b.span.duration > a.span.duration ? b : a));
    const failed = this.by === 'failing' && topmost([...matching].filter((node) => node.failed));
    const origin = failed ? originBelow(tree, failed) : undefined;

    const selfUs = selfTimesUs(tree);
    const operations = new Map<number, Calls>();
    const seenProcesses = new Set<JsonProcess>();
    let isWhole = !isCut;
    // Matching spans come first, so that they are within every bound.
    for (const node of [...matching, ...tree.nodes.filter((each) => !matching.has(each))]) {
      const place = this.#placeOf(node.process, node.span.operationName);
      if (
        place === undefined ||
        (!operations.has(place) && operations.size >= MAX_OPERATIONS_IN_TRACE)
      ) {
        isWhole = false;
        continue;
      }
      const calls = operations.get(place) ?? noCalls(matching.has(node));
      operations.set(place, calls);
      calls.offsetUs = Math.min(calls.offsetUs, node.span.startTime - tree.startUs);
      if (isWithin(node, longest)) calls.selfUs += selfUs[node.index];
      if (origin) {
        calls.isInOrigin ||= isWithin(node, origin);
        if (!mayHaveCaused(node, origin) || handlesFailure(node.span.operationName)) continue;
      }
      // Retries follow from a failure, so failed calls count as one.
      if (!(origin && node.failed && calls.failedCount++ > 0)) calls.count++;
      this.#addAttributes(node, place, matching.has(node), seenProcesses);
    }

    this.traces.push({
      traceId: tree.traceId,
      endpoint: this.#endpointOf(top),
      startUs: top.span.startTime,
      durationUs: Math.max(0, longest.span.duration),
      spanCount: tree.nodes.length,
      operations,
      isWhole,
      failure: origin && {
        place: this.#placeOf(origin.process, origin.span.operationName),
        message: messageOf(origin),
      },
      fetchedFor,
    });
  }

  #addAttributes(node: SpanNode, place: number, isMatch: boolean, seen: Set<JsonProcess>): void {
    const { span, process } = node;
    const sighting = { trace: this.traces.length, place, isMatch };
    for (const tag of span.tags) this.attributes.add(tag, sighting, span.duration);
    for (const log of span.logs) {
      if (this.by === 'failing' && reportsFailure(log)) continue;
      for (const field of log.fields) this.attributes.add(field, sighting, span.duration);
    }
    if (seen.has(process)) return;
    seen.add(process);
    const ofService = { trace: sighting.trace, place: this.#placeOf(process) ?? place, isMatch };
    for (const tag of process.tags) this.attributes.add(tag, ofService, 0);
  }

  #placeOf({ serviceName }: JsonProcess, operationName?: string): number | undefined {
    const place = {
      service: textPattern(serviceName),
      operation: operationName === undefined ? undefined : operationPattern(operationName),
    };
    const name = pairKey(patternText(place.service), patternText(place.operation ?? ['\0']));
    if (!this.#placeIds.has(name) && this.places.length < MAX_PLACES) {
      this.#placeIds.set(name, this.places.push(place) - 1);
    }
    return this.#placeIds.get(name);
  }

  #endpointOf(node: SpanNode): number {
    const endpoint = endpointOf(node);
    const name = placeTerm(endpoint);
    const id = this.#endpointIds.get(name) ?? this.endpoints.push(endpoint) - 1;
    this.#endpointIds.set(name, id);
    return id;
  }
}

function topmost(nodes: readonly SpanNode[]): SpanNode | undefined {
  return nodes.reduce((top, node) => (node.depth < top.depth ? node : top), nodes[0]);
}

function noCalls(isMatch: boolean): Calls {
  return { count: 0, failedCount: 0, isMatch, selfUs: 0, offsetUs: Infinity, isInOrigin: false };
}
