import type {
  BaggageRestriction,
  BaseStrategy,
  OperationStrategies,
  SamplingStrategy,
} from '../../proto/jaeger/sampling-strategy';

/** One entry of the strategy file. What it leaves out comes from the default entry. */
export interface Entry {
  readonly base?: BaseStrategy;
  readonly operations: ReadonlyMap<string, number>;
  readonly baggage?: readonly BaggageRestriction[];
}

export interface Rules {
  readonly byDefault: Entry;
  readonly byService: ReadonlyMap<string, Entry>;
}

/** Jaeger's probability where a file gives none. It is kept, so that a file means the same here. */
export const FALLBACK_PROBABILITY = 0.001;

export const NO_RULES: Rules = { byDefault: { operations: new Map() }, byService: new Map() };

export const SAMPLE_EVERYTHING: Rules = {
  byDefault: { base: { type: 'probabilistic', probability: 1 }, operations: new Map() },
  byService: new Map(),
};

export interface AdaptiveSource {
  readonly lowerBoundPerSecond: number;
  probabilitiesOf(service: string): Iterable<[operation: string, probability: number]>;
}

/** Says what the rules in force, and adaptive mode if it is on, mean for one service. */
export class Strategies {
  constructor(
    public rules: Rules,
    public adaptive?: AdaptiveSource,
  ) {}

  strategyOf(service: string): SamplingStrategy {
    const { byDefault, byService } = this.rules;
    const entry = byService.get(service);
    const base = entry?.base ?? byDefault.base ?? withProbability(FALLBACK_PROBABILITY);
    const fixed: OperationStrategies = {
      defaultProbability: base.type === 'probabilistic' ? base.probability : FALLBACK_PROBABILITY,
      lowerBoundPerSecond: 0,
      probabilities: withInherited(entry?.operations ?? [], byDefault.operations),
    };

    if (this.adaptive && !entry?.base) {
      const operations = {
        ...fixed,
        lowerBoundPerSecond: this.adaptive.lowerBoundPerSecond,
        probabilities: withInherited(fixed.probabilities, this.adaptive.probabilitiesOf(service)),
      };
      return { base: withProbability(fixed.defaultProbability), operations };
    }
    // Jaeger's clients drop a rate limit that comes with operation rules, so it inherits none.
    const keepsLimit = entry?.base?.type === 'ratelimiting' && entry.operations.size === 0;
    return keepsLimit || fixed.probabilities.size === 0 ? { base } : { base, operations: fixed };
  }

  /** Undefined means that any key is allowed, and an empty list that none is. */
  restrictionsOf(service: string): readonly BaggageRestriction[] | undefined {
    return this.rules.byService.get(service)?.baggage ?? this.rules.byDefault.baggage;
  }
}

function withProbability(probability: number): BaseStrategy {
  return { type: 'probabilistic', probability };
}

/** The own rules come first, since a client keeps only so many. */
function withInherited(
  own: Iterable<[string, number]>,
  inherited: Iterable<[string, number]>,
): Map<string, number> {
  const all = new Map(own);
  for (const [name, probability] of inherited) if (!all.has(name)) all.set(name, probability);
  return all;
}
