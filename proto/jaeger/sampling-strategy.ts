/** How a service's clients should sample: Jaeger's `SamplingStrategyResponse`. */
export interface SamplingStrategy {
  readonly base: BaseStrategy;
  /** Jaeger's clients ignore `base` when this is present. */
  readonly operations?: OperationStrategies;
}

export type BaseStrategy =
  | { readonly type: 'probabilistic'; readonly probability: number }
  | { readonly type: 'ratelimiting'; readonly tracesPerSecond: number };

export interface OperationStrategies {
  readonly defaultProbability: number;
  /** For each operation in each process, whatever its probability. */
  readonly lowerBoundPerSecond: number;
  readonly probabilities: ReadonlyMap<string, number>;
}

/** A rate limit is an integer, and the Go client reads it into 16 signed bits. */
export const MAX_TRACES_PER_SECOND = 32_767;

/** The fields have their names on the wire. */
export interface BaggageRestriction {
  readonly baggageKey: string;
  readonly maxValueLength: number;
}

/** Spanline's client refuses a longer list. */
export const MAX_BAGGAGE_KEYS = 1000;
