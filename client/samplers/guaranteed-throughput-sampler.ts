import { ProbabilisticSampler } from './probabilistic-sampler';
import { checkNonNegative } from './rate-limiting-sampler';
import { ImmediateSampler, tagDecision } from './sampler';
import { TokenBucket } from './token-bucket';

/** Samples with a probability, and tops that up to `lowerBound` traces a second. */
export class GuaranteedThroughputSampler extends ImmediateSampler {
  readonly #probabilistic: ProbabilisticSampler;
  readonly #floor: TokenBucket;

  constructor(lowerBound: number, samplingRate: number) {
    super();
    this.#floor = new TokenBucket(checkNonNegative('lowerBound', lowerBound));
    this.#probabilistic = new ProbabilisticSampler(samplingRate);
  }

  get lowerBound(): number {
    return this.#floor.perSecond;
  }

  get samplingRate(): number {
    return this.#probabilistic.samplingRate;
  }

  /** Returns whether either has changed. */
  update(lowerBound: number, samplingRate: number): boolean {
    const boundChanged = checkNonNegative('lowerBound', lowerBound) !== this.lowerBound;
    const rateChanged = this.#probabilistic.update(samplingRate);
    if (boundChanged) this.#floor.setRate(lowerBound);
    return boundChanged || rateChanged;
  }

  isSampled(operationName: string, tags: Record<string, unknown>): boolean {
    // A trace taken by chance spends a token too, so that the floor only makes up a shortfall.
    const isBelowLowerBound = this.lowerBound > 0 && this.#floor.tryTake();
    if (this.#probabilistic.isSampled(operationName, tags)) return true;
    return isBelowLowerBound && tagDecision(tags, 'lowerbound', this.samplingRate);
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
