/** What the sampled roots of one operation say about its traffic. All but the last are sums. */
export interface Tally {
  /** The sum of 1/p: a trace that was sampled with probability p stands for 1/p requests. */
  requests: number;
  /** The sum of 1/p², which is about the variance of `requests`. */
  variance: number;
  /** The least p in use, counting traces that only the lower bound took. */
  leastProbability: number;
}

/** By service, then by operation. */
export type Counts = ReadonlyMap<string, ReadonlyMap<string, Readonly<Tally>>>;

/** One collector counts what it stores. Several would read the same counts from their store. */
export interface CountSource {
  /** The counts since the last call that succeeded. */
  take(): Promise<Counts>;
}
