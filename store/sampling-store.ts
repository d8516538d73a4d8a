/** What the sampled roots of one operation say about its traffic. All but the last are sums. */
export interface Throughput {
  /** The sum of 1/p: a trace that was sampled with probability p stands for 1/p requests. */
  requests: number;
  /** The sum of 1/p², which is about the variance of `requests`. */
  variance: number;
  /** The least p in use, counting traces that only the lower bound took. */
  leastProbability: number;
}

/** By service, then by operation. */
export type Counts = ReadonlyMap<string, ReadonlyMap<string, Readonly<Throughput>>>;

export interface Round {
  readonly counts: Counts;
  /** For how long they were counted. */
  readonly seconds: number;
}

/** Times are by the store's clock. A round ends at each multiple of `roundMs`. */
export interface Period {
  readonly fromMs: number;
  readonly untilMs: number;
  readonly roundMs: number;
}

/** Where collectors pool their counts for adaptive sampling. */
export interface SamplingStore {
  nowMs(signal: AbortSignal): Promise<number>;
  /** Counts belong to the round in which they arrive, so they can never be late. */
  add(collectorId: string, round: Round): Promise<void>;
  /**
   * The sums of each round that has counts, oldest first, with the longest time for which one
   * collector counted. In a long period, only the latest rounds of each operation are included.
   */
  read(period: Period, signal: AbortSignal): Promise<(Round & { readonly endMs: number })[]>;
  close(): Promise<void>;
}
