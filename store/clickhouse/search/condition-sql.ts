import {
  isTraceCondition,
  loosened,
  needsWholeTrace,
  type Pattern,
  type TagComparison,
  type TraceCondition,
} from '../../../query-language/condition';
import {
  asksForNoError,
  type Condition,
  compileCondition,
  type SpanFilter,
  type SpanTests,
} from '../../../query-language/evaluate';
import { DECIMAL, LONG_INTEGER, type TagCondition } from '../../../query-language/value-match';
import { VALUE_TYPE_MASK, ValueType } from '../rows/entry-types';
import { TAG_HASHES } from '../schema/spans';
import { isBetween, joined, type Statement } from './statement';

type Tag = Extract<Condition, { type: 'tag' }>;

/** A group with more tags is tested in one expression, which the server plans much faster. */
const MAX_SINGLE_TAGS = 32;

/** The entries of `tags` and `common` together. */
export const [KEYS, VALUES, TYPES] = ['key', 'value', 'type'].map(
  (part) => `arrayConcat(tags.${part}, common.${part})`,
);
/** The value type of an entry whose key, value and type byte are `k`, `v` and `t`. */
export const TYPE = `bitAnd(t, ${VALUE_TYPE_MASK})`;
const IS_AS_SENT = `${TYPE} != ${ValueType.Rounded}`;

/**
 * The query language's `meets`, for a row of `spans`.
 * @param ifUnknown the result where it depends on the rest of the trace
 */
export function spanSql(statement: Statement, condition: Condition, ifUnknown = true): string {
  if (condition.type === 'not') return `(NOT ${spanSql(statement, condition.of, !ifUnknown)})`;
  if ('of' in condition) {
    const plain = condition.of.filter(isPlainTag);
    const isLong = plain.length > MAX_SINGLE_TAGS;
    const parts = condition.of
      .filter((part) => !(isLong && isPlainTag(part)))
      .map((part) => spanSql(statement, part, ifUnknown));
    if (isLong) parts.push(hasTags(statement, condition.type, plain));
    return joined(condition.type, parts);
  }
  return isTraceCondition(condition)
    ? `${ifUnknown}`
    : `(${compileCondition(condition, sqlTests(statement))})`;
}

function fits(statement: Statement, sql: string, pattern: Pattern): string {
  const escaped = pattern.map((part) => part.replace(/[\\%_]/g, '\\$&'));
  return `${sql} LIKE ${statement.text(escaped.join('%'))}`;
}

/**
 * `matchesRegex` in SQL. Before it runs RE2, ClickHouse looks for a text that it believes every match to
 * hold, and is wrong about some, such as `é?`. The first alternative, which matches nothing, stops that.
 */
function matches(statement: Statement, sql: string, regex: string): string {
  return `match(${sql}, ${statement.text(String.raw`[^\s\S]|\A(?s:${regex})\z`)})`;
}

function sqlTests(statement: Statement): SpanTests<string> {
  return {
    name(field, pattern, ignoreCase) {
      if (ignoreCase) return fits(statement, `lowerUTF8(${field})`, pattern);
      if (pattern.length > 1) return fits(statement, field, pattern);
      return `${field} = ${statement.text(pattern[0])}`;
    },
    nameRegex: (field, regex) => matches(statement, field, regex),
    range: (field, min, max) => isBetween(field === 'duration' ? 'duration_us' : field, min, max),
    traceId: (traceId) => `trace_id = ${statement.traceId(traceId)}`,
    failed: () => 'failed = 1',
    tag: (condition) => tagSql(statement, condition),
    any: (...tests) => tests.map((test) => test()).join(' OR '),
  };
}

/** `tagMeets` in SQL. */
function tagSql(statement: Statement, condition: TagCondition): string {
  if (condition.type === 'text') {
    return hasEntry(`${fits(statement, 'lowerUTF8(v)', condition.pattern)} AND ${IS_AS_SENT}`);
  }
  const key = statement.text(condition.key);
  if (condition.type === 'tag') return hasEntry(isNamed(statement, condition.text), key);
  if (condition.type === 'tag-like') {
    return hasEntry(`${fits(statement, 'v', condition.pattern)} AND ${IS_AS_SENT}`, key);
  }
  if (condition.type === 'tag-regex') {
    return hasEntry(`${matches(statement, 'v', condition.regex)} AND ${IS_AS_SENT}`, key);
  }
  // The test is long, so it is not written out for each set.
  return `arrayExists((k, v, t) -> k = ${key} AND ${compares(statement, condition)}, ${KEYS}, ${VALUES}, ${TYPES})`;
}

function hasEntry(test: string, key?: string): string {
  const inSet = (set: string): string => {
    const arrays = `${set}.key, ${set}.value, ${set}.type`;
    if (key === undefined) return `arrayExists((k, v, t) -> ${test}, ${arrays})`;
    // Looking for the key first is cheap, and lets most rows skip the full test in one of the sets.
    return `has(${set}.key, ${key}) AND arrayExists((k, v, t) -> k = ${key} AND ${test}, ${arrays})`;
  };
  return `${inSet('tags')} OR ${inSet('common')}`;
}

/** Whether comparing the key and the text is enough to evaluate it. */
function isPlainTag(part: Condition): part is Tag {
  return part.type === 'tag' && !asksForNoError(part) && doubleText(part.text) === part.text;
}

function hasTags(statement: Statement, type: 'all' | 'any', tags: Tag[]): string {
  const [keys, texts] = (['key', 'text'] as const).map((part) =>
    statement.bind(
      tags.map((tag) => tag[part]),
      'Array(String)',
    ),
  );
  return `${type === 'all' ? 'hasAll' : 'hasAny'}(arrayZip(${KEYS}, ${VALUES}), arrayZip(${keys}, ${texts}))`;
}

/** The text under which a double with this value is stored. */
function doubleText(text: string): string {
  return DECIMAL.test(text) ? String(Number(text)) : text;
}

function isNamed(statement: Statement, text: string): string {
  const [exact, double] = [statement.text(text), statement.text(doubleText(text))];
  if (exact === double) return `v = ${exact}`;
  return `v = if(${TYPE} IN (${ValueType.Double}, ${ValueType.Rounded}), ${double}, ${exact})`;
}

/** ClickHouse compares an integer with a double exactly, as JavaScript does. */
function compares(statement: Statement, { operator, number }: TagComparison): string {
  const parse = typeof number === 'bigint' ? 'toInt128' : 'toFloat64';
  const comparison = `${operator} ${parse}(${statement.text(String(number))})`;
  const isText = (form: RegExp): string =>
    `${TYPE} = ${ValueType.String} AND match(v, ${statement.text(`(?i)${form.source}`)})`;
  return `multiIf(
    ${TYPE} = ${ValueType.Integer} OR ${isText(LONG_INTEGER)}, toInt128OrZero(v) ${comparison},
    ${TYPE} = ${ValueType.Double} OR ${isText(DECIMAL)}, toFloat64OrZero(v) ${comparison},
    0)`;
}

export const TRACE_DURATION = 'greatest(0, max(start_us + duration_us) - min(start_us))';
const SPAN_COUNT = 'uniqExact(span_id, kind, start_us, duration_us)';

/** The query language's `passes`, with the trace's facts, in the three steps that SQL needs. */
interface TraceSql {
  /** For a row: an array with the result of each part that is about the span alone. */
  readonly answers: string;
  /** For the rows of a trace: the same for the parts about the whole trace. Select it as `facts`. */
  readonly facts: string;
  /** The `loosened` condition, in terms of `facts` and of one span's `answers`. */
  readonly passes: string;
}

export function traceSql(statement: Statement, { where, fromUs, toUs }: SpanFilter): TraceSql {
  const answers = [isBetween('start_us', fromUs, toUs)];
  const facts = ['true'];
  const sqlOf = (condition: Condition): string => {
    if (isTraceCondition(condition)) return `facts[${facts.push(factSql(statement, condition))}]`;
    if (!('of' in condition && needsWholeTrace(condition))) {
      return `answers[${answers.push(spanSql(statement, condition))}]`;
    }
    if (condition.type === 'not') return `(NOT ${sqlOf(condition.of)})`;
    return joined(condition.type, condition.of.map(sqlOf));
  };
  const passes = `answers[1] AND ${sqlOf(loosened(where))}`;
  const arrayOf = (parts: string[]): string => `[${parts.map((part) => `toUInt8(${part})`)}]`;
  return { answers: arrayOf(answers), facts: arrayOf(facts), passes };
}

function factSql(statement: Statement, condition: TraceCondition): string {
  switch (condition.type) {
    case 'trace-duration':
      return isBetween(TRACE_DURATION, condition.minUs, condition.maxUs);
    case 'trace-spans':
      return isBetween(SPAN_COUNT, condition.min, condition.max);
    case 'trace-error':
      return 'max(failed)';
    case 'trace-service':
      return `max(${fits(statement, 'service', condition.pattern)})`;
    case 'trace-has':
      return `max(${spanSql(statement, condition.where)})`;
    case 'in-trace':
      throw new Error('SQL cannot decide a condition that has not been loosened.');
  }
}

const MAX_REQUIREMENTS = 8;
const MAX_HASHES = 200;

/** A span must have one of these: a key, or a key with a value. */
type Requirement = string[][];

/** True of every row, but lets the index on tags rule out those that cannot meet the condition. */
export function tagHint(statement: Statement, condition: Condition): string {
  const hashOf = (texts: string[]): string =>
    `cityHash64(${texts.map((text) => statement.text(text))})`;
  const tests = requirementsOf(condition)
    .slice(0, MAX_REQUIREMENTS)
    .map((need) => `hasAny(${TAG_HASHES}, [${need.map(hashOf)}])`);
  return tests.length > 0 ? `indexHint(${joined('all', tests)})` : 'true';
}

function requirementsOf(condition: Condition): Requirement[] {
  if (condition.type === 'all') return condition.of.flatMap(requirementsOf);
  if (condition.type === 'any') {
    const firsts = condition.of.flatMap((part) => requirementsOf(part).slice(0, 1));
    const either = firsts.flat();
    const isOfUse = either.length > 0 && either.length <= MAX_HASHES;
    return isOfUse && firsts.length === condition.of.length ? [either] : [];
  }
  if (!('key' in condition)) return [];
  const { key } = condition;
  if (condition.type !== 'tag') return [[[key]]];
  if (asksForNoError(condition)) return [];
  const texts = new Set([condition.text, doubleText(condition.text)]);
  return [[...texts].map((text) => [key, text])];
}
