import type { Named } from '../span-facts';

/** A version of a service began to run, after another one had. */
export interface Deploy {
  readonly service: string;
  /** A name, or `NO_ENVIRONMENT`. */
  readonly environment: string;
  readonly version: string;
  /** The busiest version just before. Empty if its spans name none. */
  readonly previousVersion: string;
  /** The start of the minute of its first span. */
  readonly startUs: number;
  /** It had already run before `previousVersion` did. */
  readonly isRollback: boolean;
}

export interface ComparedDeploy extends Deploy {
  /** With `too-few`, it has not run long enough, or no endpoint has enough requests in both versions. */
  readonly verdict: 'regressed' | 'none' | 'too-few';
  /** How many endpoints were compared, and how many had too few requests in one of the versions. */
  readonly endpointCount: number;
  readonly skippedEndpointCount: number;
  /** Failures are compared first. Durations wait until a rolling deploy has ended. */
  readonly areDurationsCompared: boolean;
  /** The version that runs in its place, if it no longer does. */
  readonly replacedBy?: string;
}

/** The requests to one endpoint of one version, in the time that was compared. */
export interface VersionFigures {
  readonly version: string;
  readonly startUs: number;
  /** The last microsecond. */
  readonly endUs: number;
  /** Finds their traces, from `startUs` to `endUs`. More conditions may be appended. */
  readonly query: string;
  readonly calls: number;
  readonly errors: number;
  readonly meanUs: number;
  readonly p50Us: number;
  readonly p95Us: number;
  readonly p99Us: number;
}

/** One endpoint is slower, or fails more, in a version than in the one before. */
export interface Regression extends Named {
  /** The same in every answer, for one service, environment, version, endpoint and type. */
  readonly id: string;
  readonly type: 'slower' | 'failing';
  readonly sentence: string;
  readonly environment: string;
  /** The `startUs` of its deploy. */
  readonly deployedUs: number;
  /** The figure that shows it best. */
  readonly figure: 'p50Us' | 'p95Us' | 'p99Us' | 'errors';
  readonly before: VersionFigures;
  readonly after: VersionFigures;
  /** Both versions ran in the time that was compared, as with a canary. */
  readonly isSideBySide: boolean;
  /** To rank by: the time that it added to the requests of `after`, in all. 0 for `failing`. */
  readonly addedUs: number;
  /** To rank by: how many more of the requests of `after` failed than at the earlier rate. 0 for `slower`. */
  readonly addedErrors: number;
  /** The chance that the version made no difference, corrected for all that was tried in its deploy. */
  readonly pValue: number;
  /** The version that runs in its place, unless that has kept the regression. */
  readonly replacedBy?: string;
  /** A later version that runs now, with its recent `figure`. For `errors`, that is their share. */
  readonly keptBy?: { readonly version: string; readonly value: number };
  /** Only if the request has `locate`. The largest first; empty if the stored traces do not show it. */
  readonly locations?: readonly RegressionLocation[];
  /** Only if the request has `locate`: ids of slow or failing traces of `after`. */
  readonly examples?: readonly string[];
}

/** An operation where the added time went, or where the failures begin. It comes from a sample of traces. */
export interface RegressionLocation extends Named {
  /** Of the added time, or of the added failures, from 0 to 1. */
  readonly share: number;
  /** For `slower`: how much its self time in a request grew, on average. If the `figure` is not `p50Us`, in the slowest twentieth. */
  readonly extraUs?: number;
  /** Finds the traces of `after` that have it. */
  readonly query: string;
}

export interface RegressionsAnswer {
  /** The deploys are those of this time range. The end is the last microsecond. */
  readonly startUs: number;
  readonly endUs: number;
  /** Those of versions that still run first; then `failing` by `addedErrors`, and `slower` by `addedUs`. */
  readonly regressions: readonly Regression[];
  /** The newest first. */
  readonly deploys: readonly ComparedDeploy[];
  readonly notes: readonly string[];
}

/** One of the `notes`. Unlike the others, it does not mean that a regression that was found is missing. */
export const UNVERSIONED_NOTE =
  'Spans from before Spanline was upgraded were counted without their versions, so deploys of that time cannot be found.';
