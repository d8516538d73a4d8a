import {
  type BreakdownQuery,
  DURATION_RANGES_US,
  type GroupKey,
  MAX_VALUE_LENGTH,
  MAX_VALUES_PER_KEY,
} from '../../../analysis/graph/breakdown-types';
import { KIND_NAMES } from '../../../query-language/tokens';
import { ValueType } from '../rows/entry-types';
import { KEYS, spanSql, TYPE, TYPES, tagHint, VALUES } from '../search/condition-sql';
import { joined, type Statement } from '../search/statement';
import { isInWindow, type Window } from '../search/windows';
import { BUCKET, DURATION_NS } from './schema';

/**
 * A query with a row for each matching span in each of its groups, and none for its copies. A group
 * is its `id` and its `group_texts`: each is empty for a missing key, or else `=` and the value.
 * @param onlyIds the groups to keep
 */
export function groupedSpans(
  statement: Statement,
  { where, by, startUs, stepUs }: BreakdownQuery,
  window: Window,
  onlyIds?: readonly number[],
): string {
  const lists = by.map((key, at) => `${valuesSql(statement, key)} AS list${at}`);
  const joins = by.map(
    (_, at) => `ARRAY JOIN if(empty(list${at}), [''],
      arrayMap(v -> concat('=', v), arraySlice(list${at}, 1, ${MAX_VALUES_PER_KEY}))) AS text${at}`,
  );
  const matching = `
    SELECT ${[...lists, '']} cityHash64(trace_id, span_id, start_us, kind, service) AS identity,
      toInt32(intDiv(start_us - ${statement.bind(startUs, 'Int64')}, ${statement.bind(stepUs, 'Int64')})) AS its_point,
      failed, greatest(0, ${DURATION_NS}) AS its_ns, ${BUCKET} AS its_bucket
    FROM spans
    WHERE ${isInWindow(window)} AND NOT is_addendum
      AND ${tagHint(statement, where)} AND ${spanSql(statement, where)}`;
  // An id has 53 bits, so that it is exact in JSON.
  const inGroups = `
    SELECT identity, its_point, failed, its_ns, its_bucket,
      CAST([${by.map((_, at) => `text${at}`)}], 'Array(String)') AS its_texts,
      bitShiftRight(sipHash64(its_texts), 11) AS id,
      greatest(1, ${['1', ...by.map((_, at) => `length(list${at})`)]}) AS value_count
    FROM (${matching}) ${joins.join(' ')}`;
  return `
    SELECT id, any(its_texts) AS group_texts, any(its_point) AS own_point, any(failed) AS has_failed,
      any(its_ns) AS ns, any(its_bucket) AS bucket, any(value_count) AS most_values
    FROM (${inGroups}) ${onlyIds ? `WHERE id IN ${statement.bind(onlyIds, 'Array(UInt64)')}` : ''}
    GROUP BY identity, id`;
}

/** `valuesOf` in SQL, sorted and without repeats. */
function valuesSql(statement: Statement, key: GroupKey): string {
  const cut = (text: string): string => `leftUTF8(toString(${text}), ${MAX_VALUE_LENGTH})`;
  switch (key.type) {
    case 'service':
    case 'operation':
      return `[${cut(key.type)}]`;
    case 'kind':
      return `[${statement.bind(KIND_NAMES, 'Array(String)')}[kind + 1]]`;
    case 'error':
      return `[if(failed, 'true', 'false')]`;
    case 'duration':
      return `[toString(roundDown(duration_us, CAST([${DURATION_RANGES_US}], 'Array(Int64)')))]`;
    case 'tag': {
      // The elements of a list follow it as entries of their own.
      const isValue = `${TYPE} != ${ValueType.Rounded} AND (${TYPE} != ${ValueType.Array} OR v = '[]')`;
      const lists = key.names.map(({ key, onlyIf }) => {
        const isNamed = joined('all', [`k = ${statement.text(key)}`, isValue]);
        const list = `arrayFilter((v, k, t) -> ${isNamed}, ${VALUES}, ${KEYS}, ${TYPES})`;
        return onlyIf ? `if(${spanSql(statement, onlyIf)}, ${list}, [])` : list;
      });
      return `arraySort(arrayDistinct(arrayMap(v -> ${cut('v')}, arrayConcat(${lists}))))`;
    }
  }
}
