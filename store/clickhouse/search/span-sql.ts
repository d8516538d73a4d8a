import { StatusCode } from '../../../proto/span';
import {
  type Condition,
  isTraceCondition,
  type Pattern,
  type SpanCondition,
  type TagComparison,
} from '../../query/condition';
import { DECIMAL } from '../../query/number-in';
import { asksForNoError } from '../../search';
import { VALUE_TYPE_MASK, ValueType } from '../rows/entry-types';
import { TAG_HASHES } from '../schema/spans';
import { isBetween, joined, type Statement } from './statement';

/** Of an entry whose key, value and type byte are `k`, `v` and `t`. */
export const TYPE = `bitAnd(t, ${VALUE_TYPE_MASK})`;
const IS_AS_SENT = `${TYPE} != ${ValueType.Rounded}`;
/** The texts that `numberIn` takes for a bigint. */
const LONG_INTEGER = /^-?\d{16,20}$/;

/**
 * `meets` of ../../search.ts, for a row of `spans`.
 * @param ifUnknown the answer where it depends on the rest of the trace
 */
export function spanSql(statement: Statement, condition: Condition, ifUnknown = true): string {
  if (condition.type === 'not') return `(NOT ${spanSql(statement, condition.of, !ifUnknown)})`;
  if ('of' in condition) {
    const parts = condition.of.map((part) => spanSql(statement, part, ifUnknown));
    return joined(condition.type, parts);
  }
  return isTraceCondition(condition) ? `${ifUnknown}` : `(${leafSql(statement, condition)})`;
}

/** True of every row, but lets the index on tags rule out those that cannot meet the condition. */
export function tagHint(statement: Statement, condition: Condition): string {
  const needed = neededHashes(statement, condition);
  return needed ? `indexHint(${needed})` : 'true';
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
      return hasEntry(compares(statement, condition), statement.text(condition.key));
  }
}

function hasEntry(test: string, key?: string): string {
  const inSet = (set: string): string => {
    const arrays = `\`${set}.key\`, \`${set}.value\`, \`${set}.type\``;
    if (key === undefined) return `arrayExists((k, v, t) -> ${test}, ${arrays})`;
    // Looking for the key is cheap, and spares most rows the rest in one set or the other.
    return `has(\`${set}.key\`, ${key}) AND arrayExists((k, v, t) -> k = ${key} AND ${test}, ${arrays})`;
  };
  return `${inSet('tags')} OR ${inSet('common')}`;
}

/** As a double that equals it is stored. */
function doubleSpelling(text: string): string {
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

function neededHashes(statement: Statement, condition: Condition): string | undefined {
  if (condition.type === 'all' || condition.type === 'any') {
    const parts = condition.of.flatMap((part) => neededHashes(statement, part) ?? []);
    const needed = condition.type === 'all' ? 1 : Math.max(1, condition.of.length);
    return parts.length >= needed ? joined(condition.type, parts) : undefined;
  }
  if (!('key' in condition)) return undefined;
  const key = statement.text(condition.key);
  if (condition.type !== 'tag') return `has(${TAG_HASHES}, cityHash64(${key}))`;
  if (asksForNoError(condition)) return undefined;
  const hashes = [condition.text, doubleSpelling(condition.text)].map(
    (text) => `cityHash64(${key}, ${statement.text(text)})`,
  );
  return `hasAny(${TAG_HASHES}, [${hashes}])`;
}
