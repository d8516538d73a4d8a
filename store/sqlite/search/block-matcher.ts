import { hexDigitValue } from '../../../proto/ids';
import { ERROR_TAG } from '../../../proto/jaeger/conventions';
import { LOG_RECORD_KEY } from '../../../proto/log-record';
import { fitsPattern } from '../../../proto/pattern';
import { type Attribute, StatusCode } from '../../../proto/span';
import { UNFINISHED_KEY } from '../../../proto/unfinished';
import {
  decide,
  isTraceCondition,
  type Pattern,
  type SpanCondition,
  type TraceCondition,
} from '../../../query-language/condition';
import {
  type Condition,
  compileCondition,
  isWithin,
  type SpanTests,
  traceMeets,
} from '../../../query-language/evaluate';
import { marksPartialRow } from '../../../query-language/merged-trace';
import { matchesRegex } from '../../../query-language/regex';
import { marksFailure, type TraceFacts } from '../../../query-language/trace-facts';
import { type TagCondition, tagMeets } from '../../../query-language/value-match';
import type { Block } from '../block/block';
import { Column } from '../block/layout';
import { fieldTagsOf } from '../block/summary';
import type { OpenSegments } from '../segment/open-segments';

interface Test {
  /** False only if no row passes. */
  anyRow(): boolean;
  row(row: number): boolean;
}

const FAILED: SpanCondition = { type: 'error' };

/**
 * Evaluates a condition on the rows of a block without decoding spans. Each distinct name or attribute
 * is tested once, and a row then only looks up the results for its own.
 */
export class BlockMatcher implements SpanTests<Test> {
  readonly #tests = new Map<SpanCondition, Test>();
  #fieldTags: Attribute[] | undefined;
  #isLog: Test['row'] | undefined;
  #isUnfinished: Test['row'] | undefined;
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

  /** For another condition than the search's own, which must be about the span alone. */
  meetsOther(row: number, where: Condition): boolean {
    this.#row = row;
    return decide(where, this.#answer) === true;
  }

  hasFailed(row: number): boolean {
    return this.#test(FAILED).row(row);
  }

  isLog(row: number): boolean {
    this.#isLog ??= this.#hasMark(LOG_RECORD_KEY);
    return this.#isLog(row);
  }

  /** As `isPartialRow` says. */
  isPartial(row: number): boolean {
    this.#isUnfinished ??= this.#hasMark(UNFINISHED_KEY);
    return this.isLog(row) || this.#isUnfinished(row);
  }

  #hasMark(key: string): Test['row'] {
    const marks = this.#attributes(key, marksPartialRow);
    return marks.any() ? (row) => this.block.hasOwnAttribute(row, marks.of) : () => false;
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
      test = compileCondition(condition, this);
      this.#tests.set(condition, test);
    }
    return test;
  }

  name(field: 'service' | 'operation', pattern: Pattern, ignoreCase?: boolean): Test {
    return this.#name(field, (name) =>
      fitsPattern(ignoreCase ? name.toLowerCase() : name, pattern),
    );
  }

  nameRegex(field: 'service' | 'operation', regex: string): Test {
    return this.#name(field, (name) => matchesRegex(name, regex));
  }

  #name(field: 'service' | 'operation', accepts: (name: string) => boolean): Test {
    const { block } = this;
    const { texts } = block;
    const fits = memoizeTest(0, texts.length, (number) => accepts(texts[number]));
    const names = block.columns[Column.NameText];
    const row: Test['row'] =
      field === 'service' ? (row) => fits.of(block.serviceText(row)) : (row) => fits.of(names[row]);
    return { anyRow: fits.any, row };
  }

  range(field: 'kind' | 'duration' | 'status', min: number, max: number): Test {
    const { block } = this;
    if (field === 'duration') return byRow((row) => isWithin(block.durationUs(row), min, max));
    const column = block.columns[field === 'kind' ? Column.Kind : Column.StatusCode];
    return byRow((row) => isWithin(column[row], min, max));
  }

  traceId(traceId: string): Test {
    return byRow((row) => this.block.traceId(row) === traceId);
  }

  failed(): Test {
    const { block } = this;
    const status = block.columns[Column.StatusCode];
    const errorTags = this.#attributes(ERROR_TAG, marksFailure);
    const hasErrorTags = errorTags.any();
    return byRow(
      (row) =>
        status[row] === StatusCode.error ||
        (hasErrorTags && block.hasOwnAttribute(row, errorTags.of)),
    );
  }

  tag(condition: TagCondition): Test {
    const { block } = this;
    const accepts = (tag: Attribute): boolean => tagMeets(tag, condition);
    const key = 'key' in condition ? condition.key : undefined;
    const attributes = this.#attributes(
      key,
      accepts,
      noTextMeets(block.attributes.heads, condition),
    );
    this.#fieldTags ??= fieldTagsOf(block);
    const inFields = this.#fieldTags.some(accepts);
    return {
      anyRow: () => inFields || attributes.any(),
      row: (row) =>
        block.hasAttribute(row, attributes.of) || (inFields && block.fieldTags(row).some(accepts)),
    };
  }

  any(...parts: (() => Test)[]): Test {
    const tests = parts.map((compile) => compile());
    return {
      anyRow: () => tests.some((test) => test.anyRow()),
      row: (row) => tests.some((test) => test.row(row)),
    };
  }

  #attributes(
    key: string | undefined,
    accepts: (tag: Attribute) => boolean,
    skipsTexts = false,
  ): MemoizedTest {
    const { attributes } = this.block;
    const [first, end] = key === undefined ? [0, attributes.count] : attributes.numbersOf(key);
    return memoizeTest(
      first,
      end,
      (number) => !(skipsTexts && attributes.isText(number)) && accepts(attributes.get(number)),
    );
  }
}

function byRow(row: (row: number) => boolean): Test {
  return { anyRow: () => true, row };
}

/** The blocks of one search, each with what is known so far of its matches. */
export class BlockMatchers {
  readonly #matchers = new WeakMap<Block, BlockMatcher>();

  constructor(
    readonly segments: OpenSegments,
    private readonly where: Condition,
  ) {}

  /** Undefined if its segment has been deleted, or is damaged. */
  sealed(segment: number, id: number): BlockMatcher | undefined {
    const block = this.segments.with(segment, (reader) => reader.cachedBlock(id));
    return block && this.unindexed(block);
  }

  unindexed(block: Block): BlockMatcher {
    const matcher = this.#matchers.get(block) ?? new BlockMatcher(block, this.where);
    this.#matchers.set(block, matcher);
    return matcher;
  }
}

interface MemoizedTest {
  any(): boolean;
  of(number: number): boolean;
}

/** Tests each number of a range at most once, on demand. Numbers outside the range fail. */
function memoizeTest(first: number, end: number, test: (number: number) => boolean): MemoizedTest {
  const known = new Int8Array(end - first);
  const of = (number: number): boolean => {
    if (number < first || number >= end) return false;
    known[number - first] ||= test(number) ? 1 : -1;
    return known[number - first] > 0;
  };
  const any = (): boolean => {
    for (let number = first; number < end; number++) if (of(number)) return true;
    return false;
  };
  return { of, any };
}

/** The Kelvin sign and the dotted capital I are the only non-ASCII letters that lower-case to ASCII. */
const LOWER_TO_ASCII = ['\u212a', '\u0130'];

/**
 * Whether a look at a block's heads shows that none of its strings meets the condition. That is
 * so for most blocks of a long scan, and saves decoding their strings one by one.
 */
function noTextMeets(heads: Buffer, condition: TagCondition): boolean {
  if (!('pattern' in condition)) return false;
  // Without the hex digits that a run ends in: those may not be in the head.
  const runs = condition.pattern.flatMap((part) => part.match(/[ -~]+/g) ?? []).map(withoutDigits);
  if (condition.type === 'tag-like') return runs.some((run) => !heads.includes(run));
  const text = heads.toString('latin1').toLowerCase();
  return (
    runs.some((run) => !text.includes(run)) &&
    !LOWER_TO_ASCII.some((letter) => heads.includes(letter))
  );
}

function withoutDigits(run: string): string {
  let end = run.length;
  while (end > 0 && hexDigitValue(run.charCodeAt(end - 1)) >= 0) end--;
  return run.slice(0, end);
}
