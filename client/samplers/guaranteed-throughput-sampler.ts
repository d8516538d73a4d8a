import { DecideOnce, tagDecision } from './named-sampler';
import { ProbabilisticSampler } from './probabilistic-sampler';
import { checkedAmount } from './rate-limiting-sampler';
import { TokenBucket } from './token-bucket';

/** Samples with a probability, and tops that up to `lowerBound` traces a second. */
export class GuaranteedThroughputSampler extends DecideOnce {
  readonly #byChance: ProbabilisticSampler;
  readonly #floor: TokenBucket;

  constructor(lowerBound: number, samplingRate: number) {
    super();
    this.#floor = new TokenBucket(checkedAmount('lowerBound', lowerBound));
    this.#byChance = new ProbabilisticSampler(samplingRate);
  }

  get lowerBound(): number {
    return this.#floor.perSecond;
  }

  get samplingRate(): number {
    return this.#byChance.samplingRate;
  }

  /** Returns whether either has changed. */
  update(lowerBound: number, samplingRate: number): boolean {
    const boundChanged = checkedAmount('lowerBound', lowerBound) !== this.lowerBound;
    const rateChanged = this.#byChance.update(samplingRate);
    if (boundChanged) this.#floor.setRate(lowerBound);
    return boundChanged || rateChanged;
  }

  isSampled(operationName: string, tags: Record<string, unknown>): boolean {
    // A trace taken by chance spends a token too, so that the floor only makes up a shortfall.
    const isOwed = this.lowerBound > 0 && this.#floor.tryTake();
    if (this.#byChance.isSampled(operationName, tags)) return true;
    return isOwed && tagDecision(tags, 'lowerbound', this.samplingRate);
  }

  equal(other: unknown): boolean {
    return (
      other instanceof GuaranteedThroughputSampler &&
      other.lowerBound === this.lowerBound &&
      other.samplingRate === this.samplingRate
    );
  }

  name(): string {
    return 'GuaranteedThroughputSampler';
  }

  override toString(): string {
    return `${this.name()}(samplingRate=${this.samplingRate}, lowerBound=${this.lowerBound})`;
  }
}
