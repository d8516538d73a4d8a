import { ERROR_TAG } from '../../../proto/jaeger/conventions';
import { type Attribute, StatusCode } from '../../../proto/span';
import {
  type Condition,
  decide,
  fitsPattern,
  isTraceCondition,
  type SpanCondition,
  type TraceCondition,
} from '../../../query-language/condition';
import { asksForNoError, traceMeets } from '../../../query-language/evaluate';
import { marksFailure, type TraceFacts } from '../../../query-language/trace-facts';
import { type TagCondition, tagMeets } from '../../../query-language/value-match';
import type { Block } from '../block/block';
import { Column } from '../block/layout';
import { fieldTagsOf } from '../block/summary';
import { noTextMeets } from './no-text-meets';
import { type Verdicts, verdicts } from './verdicts';

interface Test {
  /** False only if no row passes. */
  anyRow(): boolean;
  row(row: number): boolean;
}

const FAILED: SpanCondition = { type: 'error' };

/**
 * `meets` for the rows of a block, with no span made. Each distinct name or attribute is put to the
 * predicate once, and a row then only looks up the verdicts on its own.
 */
export class BlockMatcher {
  readonly #tests = new Map<SpanCondition, Test>();
  #fieldTags: Attribute[] | undefined;
  #row = 0;
  #trace: TraceFacts | undefined;

  constructor(
    readonly block: Block,
    private readonly where: Condition,
  ) {}

  /** False if the block's dictionary alone shows that no row matches. */
  mayMatch(): boolean {
    const lacks = (part: SpanCondition | TraceCondition): false | undefined =>
      isTraceCondition(part) || this.#test(part).anyRow() ? undefined : false;
    return decide(this.where, lacks) !== false;
  }

  meets(row: number, trace?: TraceFacts): boolean | undefined {
    this.#row = row;
    this.#trace = trace;
    return decide(this.where, this.#answer);
  }

  hasFailed(row: number): boolean {
    return this.#test(FAILED).row(row);
  }

  readonly #answer = (part: SpanCondition | TraceCondition): boolean | undefined => {
    const known = this.#tests.get(part as SpanCondition);
    if (known) return known.row(this.#row);
    if (isTraceCondition(part)) return this.#trace && traceMeets(this.#trace, part);
    return this.#test(part).row(this.#row);
  };

  #test(condition: SpanCondition): Test {
    let test = this.#tests.get(condition);
    if (!test) {
      test = this.#compile(condition);
      this.#tests.set(condition, test);
    }
    return test;
  }

  #compile(condition: SpanCondition): Test {
    const { block } = this;
    const status = block.columns[Column.StatusCode];
    switch (condition.type) {
      case 'service':
        return this.#service((name) => name === condition.name);
      case 'service-like':
        return this.#service((name) => fitsPattern(name, condition.pattern));
      case 'operation':
        return this.#operation((name) => name === condition.name);
      case 'operation-like':
        return this.#operation((name) => fitsPattern(name, condition.pattern));
      case 'kind':
        return byRow((row) => block.columns[Column.Kind][row] === condition.kind);
      case 'duration':
        return byRow((row) => {
          const durationUs = block.durationUs(row);
          return durationUs >= condition.minUs && durationUs <= condition.maxUs;
        });
      case 'trace-id':
        return byRow((row) => block.traceId(row) === condition.traceId);
      case 'error': {
        const marks = this.#attributes(ERROR_TAG, marksFailure);
        const hasMarks = marks.any();
        return byRow(
          (row) =>
            status[row] === StatusCode.error || (hasMarks && block.hasOwnAttribute(row, marks.of)),
        );
      }
      case 'text': {
        const fits = (name: string): boolean => fitsPattern(name.toLowerCase(), condition.pattern);
        const tests = [this.#service(fits), this.#operation(fits), this.#tag(condition)];
        return {
          anyRow: () => tests.some((test) => test.anyRow()),
          row: (row) => tests[0].row(row) || tests[1].row(row) || tests[2].row(row),
        };
      }
      default:
        return condition.type === 'tag' && asksForNoError(condition)
          ? byRow((row) => status[row] !== StatusCode.error)
          : this.#tag(condition);
    }
  }

  #service(isWanted: (name: string) => boolean): Test {
    return this.#text(isWanted, (row) => this.block.serviceText(row));
  }

  #operation(isWanted: (name: string) => boolean): Test {
    return this.#text(isWanted, (row) => this.block.columns[Column.NameText][row]);
  }

  #text(isWanted: (text: string) => boolean, textOf: (row: number) => number): Test {
    const { texts } = this.block;
    const wanted = verdicts(0, texts.length, (number) => isWanted(texts[number]));
    return { anyRow: wanted.any, row: (row) => wanted.of(textOf(row)) };
  }

  #tag(condition: TagCondition): Test {
    const { block } = this;
    const isWanted = (tag: Attribute): boolean => tagMeets(tag, condition);
    const key = 'key' in condition ? condition.key : undefined;
    const wanted = this.#attributes(key, isWanted, noTextMeets(block.attributes.heads, condition));
    this.#fieldTags ??= fieldTagsOf(block);
    const inFields = this.#fieldTags.some(isWanted);
    return {
      anyRow: () => inFields || wanted.any(),
      row: (row) =>
        block.hasAttribute(row, wanted.of) || (inFields && block.fieldTags(row).some(isWanted)),
    };
  }

  #attributes(
    key: string | undefined,
    isWanted: (tag: Attribute) => boolean,
    skipsTexts = false,
  ): Verdicts {
    const { attributes } = this.block;
    const [first, end] = key === undefined ? [0, attributes.count] : attributes.numbersOf(key);
    return verdicts(
      first,
      end,
      (number) => !(skipsTexts && attributes.isText(number)) && isWanted(attributes.get(number)),
    );
  }
}

function byRow(row: (row: number) => boolean): Test {
  return { anyRow: () => true, row };
}
