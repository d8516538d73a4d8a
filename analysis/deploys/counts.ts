import type { SpanKind } from '../../proto/span';
import type { Minutes } from '../graph/chart-types';

/** Some minutes of one service, or of all. */
export interface ServiceWindow extends Minutes {
  readonly service?: string;
}

export interface VersionsQuery {
  /** Those of one service must not overlap. */
  readonly windows: readonly ServiceWindow[];
  /** Steps begin at the multiples of this. */
  readonly stepMinutes: number;
  readonly environment?: string;
}

/** The spans of one version of a service in one step. */
export interface VersionCount {
  readonly service: string;
  /** `NO_ENVIRONMENT`, `OTHERS` or a name. Empty for what an older release has counted. */
  readonly environment: string;
  /** `OTHERS`, a version, or empty for the spans that name none. */
  readonly version: string;
  readonly minute: number;
  readonly spans: number;
}

export interface VersionCounts {
  /** In no promised order. */
  readonly counts: VersionCount[];
  /** There were more than `MAX_VERSION_COUNTS`, and the rest is missing. */
  readonly isCut: boolean;
}

export const MAX_VERSION_COUNTS = 200_000;

export interface EndpointsQuery extends Minutes {
  readonly service: string;
  readonly environment: string;
  readonly versions: readonly string[];
  readonly stepMinutes: number;
}

/**
 * The requests to one endpoint of one version, step by step. An endpoint is an operation whose spans
 * are servers or consumers. In a service that has none of those, it is one that calls nobody: of the
 * kind `internal`, or of no kind.
 */
export interface EndpointCounts {
  readonly operation: string;
  readonly kind: SpanKind;
  readonly version: string;
  /** As `stepsOf` reads them. One array, since thousands of small ones are slow to pass between threads. */
  readonly packedSteps: Float64Array;
}

export interface Step {
  readonly minute: number;
  readonly calls: number;
  readonly errors: number;
  readonly totalUs: number;
  /** Pairs of a duration in microseconds, to 2%, and how many calls took that long. The shortest come first. */
  readonly durations: Float64Array;
}

/** In order of time. Packed, a step is its first four fields, the length of its `durations`, and those. */
export function stepsOf(packed: Float64Array): Step[] {
  const steps: Step[] = [];
  for (let at = 0; at < packed.length; at += 5 + packed[at + 4]) {
    steps.push({
      minute: packed[at],
      calls: packed[at + 1],
      errors: packed[at + 2],
      totalUs: packed[at + 3],
      durations: packed.subarray(at + 5, at + 5 + packed[at + 4]),
    });
  }
  return steps;
}
