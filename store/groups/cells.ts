import { OTHERS } from '../../analysis/graph/chart-types';
import type { Deployment } from '../../proto/deployment';
import type { Caller } from '../../query-language/groups/roles';
import type { Histogram, PackedHistogram } from '../charts/histogram';

/** What a list of cells counts. The numbers are stored. */
export const enum GroupPart {
  /** All spans of each service and environment, which show for how long an error was absent. */
  Traffic = 0,
  Errors = 1,
  /** The same failures, by their callers. */
  ErrorCallers = 2,
  Statements = 3,
  StatementCallers = 4,
}

export const GROUP_PARTS = [
  GroupPart.Traffic,
  GroupPart.Errors,
  GroupPart.ErrorCallers,
  GroupPart.Statements,
  GroupPart.StatementCallers,
] as const;

export function hasCallers(part: GroupPart): boolean {
  return part === GroupPart.ErrorCallers || part === GroupPart.StatementCallers;
}

/** What is counted. Only errors have a version. */
export interface Subject extends Deployment {
  readonly service: string;
  /** An error's operation, or a statement's database system. */
  readonly origin: string;
  /** An error's signature, or a statement's shape. `OTHERS` past a cardinality limit. */
  readonly text: string;
}

export const NO_CALLER: Caller = { endpoint: '', root: '' };
export const OTHER_CALLERS: Caller = { endpoint: OTHERS, root: '' };
export const OTHER_SUBJECTS: Subject = {
  service: OTHERS,
  environment: '',
  version: '',
  origin: '',
  text: OTHERS,
};

/** These texts are stored. */
export function subjectKey({ service, environment, version, origin, text }: Subject): string {
  return JSON.stringify([service, environment, version, origin, text]);
}

export function callerKey({ endpoint, root }: Caller): string {
  return JSON.stringify([endpoint, root]);
}

export function parseSubject(key: string): Subject {
  const [service, environment, version, origin, text] = JSON.parse(key) as string[];
  return { service, environment, version, origin, text };
}

export function parseCaller(key: string): Caller {
  const [endpoint, root] = JSON.parse(key) as string[];
  return { endpoint, root };
}

/** As in `StatementFigures`, in stored order. For errors, `calls` are failures and `requests` are traces. */
export const COUNTERS = [
  'calls',
  'errors',
  'totalUs',
  'requests',
  'repeatedRequests',
  'repeatedCalls',
  'savableUs',
] as const;

/** Packed, or the bucket of each call's duration; inverted (`~`) for one that is taken back. */
type Durations = PackedHistogram | number[];

/** The sums of one cell. A later span may take back what an earlier one added, so they have signs. */
export class Tally {
  calls = 0;
  errors = 0;
  totalUs = 0;
  requests = 0;
  repeatedRequests = 0;
  repeatedCalls = 0;
  savableUs = 0;
  /** A store needs to keep them only in the part `Statements`. */
  durations: Durations[] | undefined = undefined;
  /** Only in the part `Errors`. Taking a failure back does not move them. */
  firstUs = Number.POSITIVE_INFINITY;
  lastUs = Number.NEGATIVE_INFINITY;
  /** The trace of a recent failure. Empty if a failure was taken back since, which may be that one. */
  example: string | undefined = undefined;

  add(later: Tally): void {
    this.calls += later.calls;
    this.errors += later.errors;
    this.totalUs += later.totalUs;
    this.requests += later.requests;
    this.repeatedRequests += later.repeatedRequests;
    this.repeatedCalls += later.repeatedCalls;
    this.savableUs += later.savableUs;
    if (later.durations) {
      this.durations ??= [];
      for (const durations of later.durations) this.durations.push(durations);
    }
    this.firstUs = Math.min(this.firstUs, later.firstUs);
    this.lastUs = Math.max(this.lastUs, later.lastUs);
    this.example = later.example ?? this.example;
  }

  /** Replaces what the histogram holds. */
  fill(histogram: Histogram): void {
    histogram.clear();
    for (const durations of this.durations ?? []) {
      if (!Array.isArray(durations)) histogram.addPacked(durations);
      else
        for (const bucket of durations)
          histogram.add(bucket < 0 ? ~bucket : bucket, bucket < 0 ? -1 : 1);
    }
  }
}

/** One subject, and in some parts one of its callers, over the interval that begins at `minute`. */
export interface GroupCell {
  readonly minute: number;
  /** Cells from one read or one counter have the same object for the same subject or caller. */
  readonly subject: Subject;
  readonly caller: Caller;
  readonly tally: Tally;
}

export interface GroupList {
  readonly part: GroupPart;
  readonly minute: number;
  readonly cells: readonly GroupCell[];
}
