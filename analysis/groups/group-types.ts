import type { Caller } from '../../query-language/groups/roles';
import type { Minutes } from '../graph/chart-types';

/* What a store is asked, and answers, about groups of failures and of database statements. */

export interface GroupQuery extends Minutes {
  /** By default all. `NO_ENVIRONMENT` asks for the spans that name none. */
  readonly environment?: string;
  /** By default all. */
  readonly services?: readonly string[];
  /** Only the group with this id. */
  readonly id?: string;
  readonly limit: number;
}

export interface ErrorQuery extends GroupQuery {
  /** The trend's points begin at its multiples. The first and the last are cut to the time range. */
  readonly stepMinutes: number;
  readonly withoutCallers?: boolean;
}

export interface GroupCounts {
  /** The store has yet to count some of its spans, as after an upgrade. */
  readonly isBehind?: true;
}

export interface ErrorCounts extends GroupCounts {
  /** The `limit` most frequent, and then up to `limit` more that are the likeliest to be new. */
  readonly groups: readonly CountedError[];
  readonly groupCount: number;
  readonly failureCount: number;
  /** These are past a cardinality limit, and in no group. */
  readonly failuresInOthers: number;
}

/** A group with more would hardly seem new by chance. */
export const RARE_FAILURES = 150;

export interface CountedError {
  readonly id: string;
  /** Where the failures began. */
  readonly service: string;
  readonly operation: string;
  /** As `signatureTextOf` gives it. */
  readonly signature: string;
  readonly count: number;
  readonly traceCount: number;
  readonly trend: readonly number[];
  /** Of all that the store has counted, also before the time range. */
  readonly firstUs: number;
  readonly firstVersion: string;
  readonly lastUs: number;
  /** The most failures first. */
  readonly callers: readonly (Caller & { readonly count: number })[];
  readonly omittedCallerCount: number;
  /** Trace ids, the latest first. It may be empty. */
  readonly examples: readonly string[];
  /** If it first appeared within the range: its service's spans before that minute, and from it on. */
  readonly traffic?: { readonly spansBefore: number; readonly spansSince: number };
  /** How many groups of its service, in the range or before it, have at most `RARE_FAILURES`. */
  readonly rareGroupCount: number;
}

export interface StatementCounts extends GroupCounts {
  /** The `limit` with the most time, and then up to `limit` more with the most time in N+1s. */
  readonly groups: readonly CountedStatement[];
  readonly groupCount: number;
  readonly callCount: number;
  readonly totalUs: number;
  /** These are past a cardinality limit, and in no group. */
  readonly callsInOthers: number;
}

export interface StatementFigures {
  readonly calls: number;
  readonly errors: number;
  readonly totalUs: number;
  /** How many requests made at least one of the calls. */
  readonly requests: number;
  /** How many of those made an N+1 of it, and how many calls were in those. */
  readonly repeatedRequests: number;
  readonly repeatedCalls: number;
  /** If each N+1 were one call, as long as its longest. */
  readonly savableUs: number;
}

export interface CountedStatement extends StatementFigures {
  readonly id: string;
  /** Of its spellings, the one with the most calls. */
  readonly statement: string;
  readonly systems: readonly string[];
  /** Accurate to 2%. */
  readonly p95Us: number;
  /** Those with the most time, and those with the most time in N+1s. */
  readonly callers: readonly CountedCaller[];
  readonly omittedCallerCount: number;
}

export interface CountedCaller extends StatementFigures {
  readonly service: string;
  readonly endpoint: string;
}
