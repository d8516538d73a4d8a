import type { ErrorSignature } from '../../query-language/groups/error-signature';
import type { Caller } from '../../query-language/groups/roles';

/*
 * The answers of `/api/errors` and `/api/queries`. Each `query` finds exactly the spans behind its
 * figures, in the answer's time range and the request's environment.
 */

interface GroupsAnswer {
  /** The whole minutes that the request touched. Both ends are inclusive. */
  readonly startUs: number;
  readonly endUs: number;
  /** Also of those that are not listed. */
  readonly groupCount: number;
  readonly notes: readonly string[];
}

export interface ErrorsAnswer extends GroupsAnswer {
  /** The points of a trend begin at its multiples. The first and the last are cut to the time range. */
  readonly stepUs: number;
  /** The new ones first, and then the most frequent. */
  readonly groups: readonly ErrorGroup[];
  readonly failureCount: number;
}

export interface ErrorGroup extends ErrorSignature {
  readonly id: string;
  /** Where the failures began. */
  readonly service: string;
  readonly operation: string;
  /** The type and the message. */
  readonly title: string;
  readonly sentence: string;
  readonly count: number;
  readonly traceCount: number;
  readonly trend: readonly number[];
  /** Of all that the store keeps, also before the time range. */
  readonly firstUs: number;
  readonly firstVersion?: string;
  readonly lastUs: number;
  /** Only if it was first seen within the time range: its service's spans before that minute. */
  readonly spansBefore?: number;
  /** It was first seen within the time range, after so much traffic without it that chance is no explanation. */
  readonly isNew: boolean;
  /** The most failures first. */
  readonly endpoints: readonly ErrorEndpoint[];
  readonly omittedEndpointCount: number;
  /** Trace ids, the latest first. There are none if sampling dropped the traces. */
  readonly examples: readonly string[];
  readonly query: string;
}

export interface ErrorEndpoint extends Caller {
  readonly count: number;
  /** Null for the endpoints past a cardinality limit. */
  readonly query: string | null;
}

export interface QueriesAnswer extends GroupsAnswer {
  /** The most total time first. */
  readonly groups: readonly QueryGroup[];
  readonly callCount: number;
  readonly totalUs: number;
}

export interface QueryFigures {
  readonly calls: number;
  readonly errors: number;
  readonly totalUs: number;
  /** How many requests made at least one of the calls. */
  readonly requests: number;
  /** In those requests. */
  readonly callsPerRequest: number;
  /** Only if some of the calls were an N+1. */
  readonly repeats?: Repeats;
  /** Null for the callers past a cardinality limit. */
  readonly query: string | null;
}

export interface Repeats {
  readonly requests: number;
  readonly calls: number;
  /** If each N+1 were one call, as long as its longest. */
  readonly savableUs: number;
  readonly query: string | null;
}

export interface QueryGroup extends QueryFigures {
  readonly id: string;
  /** Without its literals. */
  readonly statement: string;
  readonly systems: readonly string[];
  /** Accurate to 2%. */
  readonly p95Us: number;
  /** Those with the most time, and then those with the most time in N+1s. */
  readonly callers: readonly QueryCaller[];
  readonly omittedCallerCount: number;
  readonly query: string;
}

export interface QueryCaller extends QueryFigures {
  readonly service: string;
  /** Empty for calls outside any request, or whose request's span is missing. */
  readonly endpoint: string;
}
