import type { SamplingDecision } from '../span/local-trace';
import type { Span } from '../span/span';
import { GuaranteedThroughputSampler } from './guaranteed-throughput-sampler';
import { ProbabilisticSampler } from './probabilistic-sampler';
import { ImmediateSampler, UNDECIDED } from './sampler';
import {
  type OperationStrategy,
  type PerOperationStrategies,
  readOperationStrategy,
  sameRules,
} from './strategy';

const DEFAULT_MAX_OPERATIONS = 2000;
/** A longer name is data, such as a query's text, and is not worth remembering. */
const MAX_NAME_LENGTH = 1024;

/** Gives each operation a probability and a lower bound of its own. */
export class PerOperationSampler extends ImmediateSampler {
  readonly #maxOperations: number;
  readonly #byDefault = new ProbabilisticSampler(0);
  #strategy: OperationStrategy = { defaultRate: 0, lowerBound: 0, rules: new Map() };
  #byOperation = new Map<string, GuaranteedThroughputSampler>();

  /** @param maxOperations past this many, an operation gets the default probability and no bound */
  constructor(strategies: PerOperationStrategies, maxOperations?: number) {
    super();
    this.#maxOperations = maxOperationsOf(maxOperations);
    this.update(strategies);
  }

  /** Returns whether anything has changed. If it throws, nothing has. */
  update(strategies: PerOperationStrategies): boolean {
    return this.applyStrategy(readOperationStrategy(strategies, this.#maxOperations));
  }

  /** @internal */
  applyStrategy(strategy: OperationStrategy): boolean {
    const { defaultRate, lowerBound, rules } = strategy;
    const old = this.#strategy;
    const sameDefaults = defaultRate === old.defaultRate && lowerBound === old.lowerBound;
    if (sameDefaults && sameRules(rules, old.rules)) return false;

    // Operations with a rule come first. Each keeps its sampler, and so its token bucket.
    const names = [...new Set([...rules.keys(), ...this.#byOperation.keys()])];
    const samplers = names.slice(0, this.#maxOperations).map((name) => {
      const rate = rules.get(name) ?? defaultRate;
      const known = this.#byOperation.get(name);
      known?.update(lowerBound, rate);
      return [name, known ?? new GuaranteedThroughputSampler(lowerBound, rate)] as const;
    });
    this.#byOperation = new Map(samplers);
    this.#byDefault.update(defaultRate);
    this.#strategy = strategy;
    return true;
  }

  isSampled(operationName: string, tags: Record<string, unknown>): boolean {
    const sampler = this.#byOperation.get(operationName) ?? this.#samplerForNew(operationName);
    return sampler.isSampled(operationName, tags);
  }

  /** A "no" is not final, because a server's span often gets its real name only after routing. */
  override onCreateSpan(span: Span): SamplingDecision {
    if (span.context()._samplingState.awaitsName) return UNDECIDED;
    const decision = this.onSetOperationName(span, span.operationName);
    return decision.sample ? decision : UNDECIDED;
  }

  /** Only the name of the trace's first span in this process counts. */
  override onSetOperationName(span: Span, operationName: string): SamplingDecision {
    const context = span.context();
    if (!context._samplingState.isLocalRootSpan(context)) return UNDECIDED;
    return super.onSetOperationName(span, operationName);
  }

  equal(other: unknown): boolean {
    return other === this;
  }

  name(): string {
    return 'PerOperationSampler';
  }

  override toString(): string {
    return `${this.name()}(maxOperations=${this.#maxOperations})`;
  }

  #samplerForNew(name: string): ImmediateSampler {
    const { lowerBound, defaultRate } = this.#strategy;
    const fits = this.#byOperation.size < this.#maxOperations && name.length <= MAX_NAME_LENGTH;
    if (lowerBound === 0 || !fits) return this.#byDefault;
    const sampler = new GuaranteedThroughputSampler(lowerBound, defaultRate);
    this.#byOperation.set(name, sampler);
    return sampler;
  }
}

export function maxOperationsOf(option: number | undefined): number {
  const count = Math.floor(Number(option));
  return count > 0 ? count : DEFAULT_MAX_OPERATIONS;
}
