import { ImmediateSampler, tagDecision } from './sampler';

/** Samples every trace, or none. */
export class ConstSampler extends ImmediateSampler {
  readonly #decision: boolean;

  constructor(decision: boolean) {
    super();
    this.#decision = Boolean(decision);
  }

  get decision(): boolean {
    return this.#decision;
  }

  isSampled(_operationName: string, tags: Record<string, unknown>): boolean {
    return this.decision && tagDecision(tags, 'const', true);
  }

  equal(other: unknown): boolean {
    return other instanceof ConstSampler && other.decision === this.decision;
  }

  name(): string {
    return 'ConstSampler';
  }

  override toString(): string {
    return `${this.name()}(${this.decision ? 'always' : 'never'})`;
  }
}
