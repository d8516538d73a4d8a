import { AdaptiveProbabilities } from '../../collector/sampling/adaptive/adaptive-probabilities';
import { RootCounter } from '../../collector/sampling/adaptive/root-counter';
import { NO_RULES, Strategies } from '../../collector/sampling/rules';
import type { Span } from '../../proto/span';
import { makeSpan } from './spans';

export interface ProcessSketch {
  /** By default a minute, as in the real clients. */
  readonly pollSeconds?: number;
  /** Makes it ignore what it is told. */
  readonly ownProbability?: number;
}

/** Processes that share one operation's traffic and follow adaptive mode, second by second. */
export class SimulatedFleet {
  #second = 0;
  #state: number;
  readonly #adaptive: AdaptiveProbabilities;
  readonly #strategies: Strategies;
  readonly #counter = new RootCounter(() => this.#second * 1000);
  readonly #root = makeSpan();
  readonly #processes;

  constructor(seed: number, target: number, sketches: readonly ProcessSketch[]) {
    this.#state = Math.imul(seed, 0x9e3779b1);
    this.#adaptive = new AdaptiveProbabilities(target);
    this.#strategies = new Strategies(NO_RULES, this.#adaptive);
    this.#processes = sketches.map(({ pollSeconds = 60, ownProbability }) => ({
      pollSeconds,
      obeys: ownProbability === undefined,
      phase: Math.floor(this.#random() * pollSeconds),
      probability: ownProbability ?? this.probability,
      tokens: 1,
    }));
  }

  /** What a client would be told now. */
  get probability(): number {
    const { operations } = this.#strategies.strategyOf('shop');
    return operations?.probabilities.get('work') ?? operations?.defaultProbability ?? Number.NaN;
  }

  /** Returns the traces a second that the obedient processes sampled. */
  async run(seconds: number, requestsPerSecond: number): Promise<number> {
    const { lowerBoundPerSecond, roundSeconds } = this.#adaptive;
    const share = requestsPerSecond / this.#processes.length;
    let traces = 0;
    for (const end = this.#second + seconds; this.#second < end; ) {
      for (const process of this.#processes) {
        const { obeys, pollSeconds, phase } = process;
        if (obeys && this.#second % pollSeconds === phase) process.probability = this.probability;
        const byChance = this.#poisson(share * process.probability);
        process.tokens = Math.min(1, process.tokens + lowerBoundPerSecond);
        const isOwed = obeys && process.tokens === 1 && (byChance > 0 || this.#poisson(share) > 0);
        if (isOwed) process.tokens = 0;
        const count = Math.max(byChance, Number(isOwed));
        this.#send(count, byChance > 0 ? 'probabilistic' : 'lowerbound', process.probability);
        if (obeys) traces += count;
      }
      if (++this.#second % roundSeconds === 0) {
        this.#adaptive.adapt(this.#counter.take().counts, roundSeconds);
      }
    }
    return traces / seconds;
  }

  #send(count: number, type: string, probability: number): void {
    if (count === 0) return;
    const attributes = [
      { key: 'sampler.type', value: type },
      { key: 'sampler.param', value: probability },
    ];
    const endTimeNs = BigInt(this.#second) * 1_000_000_000n;
    this.#counter.add(Array<Span>(count).fill({ ...this.#root, attributes, endTimeNs }));
  }

  /** The number of arrivals in one second, from the gaps between them. */
  #poisson(mean: number): number {
    let count = -1;
    for (let time = 0; time <= mean; time += Math.log(1 / this.#random())) count++;
    return count;
  }

  /** Xorshift, strictly between 0 and 1. */
  #random(): number {
    this.#state ^= this.#state << 13;
    this.#state ^= this.#state >>> 17;
    this.#state ^= this.#state << 5;
    return (this.#state >>> 0) / 2 ** 32;
  }
}
