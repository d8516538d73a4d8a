import { ImmediateSampler, tagDecision } from './sampler';

/** Samples each trace with a given probability. */
export class ProbabilisticSampler extends ImmediateSampler {
  #samplingRate = 0;

  constructor(samplingRate: number) {
    super();
    this.update(samplingRate);
  }

  get samplingRate(): number {
    return this.#samplingRate;
  }

  /** Returns whether the rate has changed. */
  update(samplingRate: number): boolean {
    if (typeof samplingRate !== 'number' || !(samplingRate >= 0 && samplingRate <= 1)) {
      throw new RangeError(
        `The sampling rate must be between 0.0 and 1.0. Received ${samplingRate}`,
      );
    }
    const changed = samplingRate !== this.#samplingRate;
    this.#samplingRate = samplingRate;
    return changed;
  }

  isSampled(_operationName: string, tags: Record<string, unknown>): boolean {
    const rate = this.#samplingRate;
    return this.random() < rate && tagDecision(tags, 'probabilistic', rate);
  }

  random(): number {
    return Math.random();
  }

  equal(other: unknown): boolean {
    return other instanceof ProbabilisticSampler && other.samplingRate === this.samplingRate;
  }

  name(): string {
    return 'ProbabilisticSampler';
  }

  override toString(): string {
    return `${this.name()}(samplingRate=${this.samplingRate})`;
  }
}
