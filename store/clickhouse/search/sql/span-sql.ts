import { StatusCode } from '../../../../proto/span';
import {
  type Condition,
  isTraceCondition,
  type Pattern,
  type SpanCondition,
  type TagComparison,
} from '../../../../query-language/condition';
import { asksForNoError } from '../../../../query-language/evaluate';
import { DECIMAL, LONG_INTEGER } from '../../../../query-language/number-in';
import { VALUE_TYPE_MASK, ValueType } from '../../rows/entry-types';
import { isBetween, joined, type Statement } from './statement';

type Tag = Extract<Condition, { type: 'tag' }>;

/** More in one group are looked for together, since a query's text may have only 128 KiB. */
const MAX_SINGLE_TAGS = 32;

/** Of both sets of entries. */
export const [KEYS, VALUES, TYPES] = ['key', 'value', 'type'].map(
  (part) => `arrayConcat(tags.${part}, common.${part})`,
);
/** Of an entry whose key, value and type byte are `k`, `v` and `t`. */
export const TYPE = `bitAnd(t, ${VALUE_TYPE_MASK})`;
const IS_AS_SENT = `${TYPE} != ${ValueType.Rounded}`;

/**
 * `meets` of ../../search.ts, for a row of `spans`.
 * @param ifUnknown the answer where it depends on the rest of the trace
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
  return isTraceCondition(condition) ? `${ifUnknown}` : `(${leafSql(statement, condition)})`;
}

export function fits(statement: Statement, sql: string, pattern: Pattern): string {
  const escaped = pattern.map((part) => part.replace(/[\\%_]/g, '\\$&'));
  return `${sql} LIKE ${statement.text(escaped.join('%'))}`;
}

function leafSql(statement: Statement, condition: SpanCondition): string {
  switch (condition.type) {
    case 'service':
    case 'operation':
      return `${condition.type} = ${statement.text(condition.name)}`;
    case 'service-like':
      return fits(statement, 'service', condition.pattern);
    case 'operation-like':
      return fits(statement, 'operation', condition.pattern);
    case 'kind':
      return isBetween('kind', condition.kind, condition.kind);
    case 'error':
      return 'failed = 1';
    case 'duration':
      return isBetween('duration_us', condition.minUs, condition.maxUs);
    case 'trace-id':
      return `trace_id = ${statement.traceId(condition.traceId)}`;
    case 'text': {
      const has = (sql: string): string => fits(statement, `lowerUTF8(${sql})`, condition.pattern);
      const inTags = hasEntry(`${has('v')} AND ${IS_AS_SENT}`);
      return `${has('service')} OR ${has('operation')} OR ${inTags}`;
    }
    case 'tag':
      if (asksForNoError(condition)) return `status != ${StatusCode.error}`;
      return hasEntry(isNamed(statement, condition.text), statement.text(condition.key));
    case 'tag-like': {
      const test = `${fits(statement, 'v', condition.pattern)} AND ${IS_AS_SENT}`;
      return hasEntry(test, statement.text(condition.key));
    }
    case 'tag-compare':
      // The test is long, so it is not written out for each set.
      return `arrayExists((k, v, t) -> k = ${statement.text(condition.key)}
        AND ${compares(statement, condition)}, ${KEYS}, ${VALUES}, ${TYPES})`;
  }
}

function hasEntry(test: string, key?: string): string {
  const inSet = (set: string): string => {
    const arrays = `${set}.key, ${set}.value, ${set}.type`;
    if (key === undefined) return `arrayExists((k, v, t) -> ${test}, ${arrays})`;
    // Looking for the key is cheap, and spares most rows the rest in one set or the other.
    return `has(${set}.key, ${key}) AND arrayExists((k, v, t) -> k = ${key} AND ${test}, ${arrays})`;
  };
  return `${inSet('tags')} OR ${inSet('common')}`;
}

/** One that its key and text alone decide. */
function isPlainTag(part: Condition): part is Tag {
  return part.type === 'tag' && !asksForNoError(part) && doubleSpelling(part.text) === part.text;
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

/** As a double that equals it is stored. */
export function doubleSpelling(text: string): string {
  return DECIMAL.test(text) ? String(Number(text)) : text;
}

function isNamed(statement: Statement, text: string): string {
  const [exact, double] = [statement.text(text), statement.text(doubleSpelling(text))];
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
