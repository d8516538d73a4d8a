import { Flag, type SamplingDecision } from '../span/local-trace';
import type { Span } from '../span/span';
import { toText } from '../span/tag-value';
import { BaseSampler, type Sampler, tagDecision, UNDECIDED } from './sampler';

export interface TagMatcher {
  /** Compared as text, so 500 matches '500'. */
  readonly tagValue: string | number | boolean;
  /** Whether to set the trace's firehose flag as well. */
  readonly firehose?: boolean;
}

export interface TagStrategy {
  readonly key: string;
  readonly values: Readonly<Record<string, { readonly firehose?: boolean }>>;
}

/** Samples a trace once any of its spans gets a tag with one of the given values. */
export class TagEqualsSampler extends BaseSampler implements Sampler {
  readonly #tagKey: string;
  readonly #matchers: ReadonlyMap<string, TagMatcher>;

  constructor(tagKey: string, matchers: readonly TagMatcher[]) {
    super();
    this.#tagKey = tagKey;
    this.#matchers = new Map(matchers.map((matcher) => [toText(matcher.tagValue), matcher]));
  }

  static fromStrategy({ key, values }: TagStrategy): TagEqualsSampler {
    const matchers = Object.entries(values).map(([tagValue, value]) => ({
      tagValue,
      firehose: value?.firehose,
    }));
    return new TagEqualsSampler(key, matchers);
  }

  onCreateSpan(): SamplingDecision {
    return UNDECIDED;
  }

  onSetOperationName(): SamplingDecision {
    return UNDECIDED;
  }

  onSetTag(span: Span, key: string, value: unknown): SamplingDecision {
    const matcher = key === this.#tagKey ? this.#matchers.get(toText(value)) : undefined;
    if (!matcher) return UNDECIDED;
    if (matcher.firehose) span.context()._samplingState.setFlag(Flag.Firehose, true);
    const tags = {};
    tagDecision(tags, 'TagEqualsSampler', matcher.tagValue);
    return { sample: true, retryable: false, tags };
  }

  name(): string {
    return 'TagEqualsSampler';
  }
}
