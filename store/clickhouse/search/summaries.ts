import { needsTraceRows } from '../../../query-language/condition';
import {
  MAX_MATCHED_IDS,
  MAX_SUMMARY_SERVICES,
  type TraceSummary,
} from '../../../query-language/trace-summary';
import type { RankedFilter } from '../../core';
import { type Summaries, traceIdsOf } from '../../generic/paging';
import { IS_PARTIAL } from '../schema/spans';
import { TRACE_DURATION, traceSql } from './condition-sql';
import { summarizePartial, type TraceRows } from './partial-rows';
import { HEX_TRACE_ID } from './sort-keys';
import { type Source, Statement } from './statement';

const SUMMARY_COLUMNS =
  'trace_id, span_id, parent_id, start_us, duration_us, kind, service, operation, failed, peer_type';

/*
 * The spans of a trace are an array of these tuples. Their first four members are the `copyKey`, and
 * sort them as `TraceSummarizer` does.
 */
const OUTLINE = `start_us, -duration_us, span_id, kind, parent_id,
  CAST(service AS String), CAST(operation AS String), failed`;
const [START, MINUS_DURATION, ID, KIND, PARENT, SERVICE, OPERATION, FAILED, ANSWERS] = [
  1, 2, 3, 4, 5, 6, 7, 8, 9,
];

interface Row extends Omit<TraceSummary, 'services' | 'match'> {
  readonly services: [name: string, spanCount: number, errorCount: number][];
  readonly best: [id: string, service: string, operation: string, start: number, duration: number];
  readonly isPartial: number;
}

/** `TraceSummarizer` in SQL. A trace that SQL cannot decide is read, and summed up here. */
export async function summarize(
  source: Source,
  search: RankedFilter,
  rows: TraceRows,
  traceIds: readonly string[],
): Promise<Summaries> {
  const statement = new Statement(source);
  const { answers, facts, passes } = traceSql(statement, search);
  const gathered = `
    SELECT trace_id, ${TRACE_DURATION} AS durationUs, ${facts} AS facts, max(${IS_PARTIAL}) AS isPartial,
      arraySort(groupArray((${OUTLINE}, ${answers}))) AS sent
    FROM ${rows(statement, SUMMARY_COLUMNS)} GROUP BY trace_id`;
  const deduplicated = `
    SELECT trace_id, durationUs, isPartial, ${withoutCopies('sent')} AS every,
      arrayFilter(span -> span.${FAILED}, sent) AS sentFailures,
      ${withoutCopies('sentFailures')} AS failures,
      arrayFilter((span, answers) -> ${passes}, sent, sent.${ANSWERS}) AS sentMatches,
      ${withoutCopies('sentMatches')} AS matches
    FROM (${gathered})`;
  const [member, extreme] = search.sort === 'newest' ? [START, 'Max'] : [MINUS_DURATION, 'Min'];
  // To find orphans, ids and then parents are numbered: a parent with a higher number is not an id.
  // Looking for each parent among the ids would take quadratic time.
  const found = await statement.rows<Row>(
    `WITH
      arraySlice(arrayEnumerateDense(arrayConcat(every.${ID}, every.${PARENT})), length(every) + 1) AS parents,
      arrayUniq(every.${ID}) AS idCount,
      arrayFirstIndex(parent -> empty(parent), every.${PARENT}) AS rootAt,
      every[if(rootAt > 0, rootAt, greatest(1, arrayFirstIndex(parent -> parent > idCount, parents)))] AS root,
      matches[indexOf(matches.${member}, array${extreme}(matches.${member}))] AS top,
      ${countsByService('every')} AS spanCounts,
      ${countsByService('failures')} AS errorCounts
    SELECT ${HEX_TRACE_ID} AS traceId, root.${SERVICE} AS rootService, root.${OPERATION} AS rootOperation,
      every[1].${START} AS startUs, durationUs, length(every) AS spanCount, length(failures) AS errorCount,
      arrayMap(each -> (each.1, each.2, errorCounts[each.1]), arraySlice(
        arraySort(each -> (-each.2, each.1), arrayZip(mapKeys(spanCounts), mapValues(spanCounts))),
        1, ${MAX_SUMMARY_SERVICES})) AS services,
      arrayDistinct(arrayMap(id -> lower(hex(id)), arraySlice(matches.${ID}, 1, ${MAX_MATCHED_IDS}))) AS matchedSpanIds,
      length(matches) AS matchCount,
      (lower(hex(top.${ID})), top.${SERVICE}, top.${OPERATION}, top.${START}, -top.${MINUS_DURATION}) AS best,
      isPartial
    FROM (${deduplicated}) WHERE notEmpty(matches) OR isPartial`,
    { traceIds },
  );
  const needsRows = needsTraceRows(search.where);
  const isUnsure = (row: Row): boolean => needsRows || Boolean(row.isPartial);
  const byId = await summarizePartial(source, search, rows, traceIdsOf(found.filter(isUnsure)));
  for (const row of found) if (!isUnsure(row)) byId.set(row.traceId, summaryOf(row));
  return new Map(traceIds.map((traceId) => [traceId, byId.get(traceId)]));
}

function withoutCopies(spans: string): string {
  const key = [START, MINUS_DURATION, ID, KIND].map((member) => `${spans}.${member}`);
  return `arrayFilter((span, nth) -> nth = 1, ${spans}, arrayEnumerateUniq(${key}))`;
}

function countsByService(spans: string): string {
  return `arrayReduce('sumMap', arrayMap(name -> map(name, 1), ${spans}.${SERVICE}))`;
}

function summaryOf({ best, isPartial, ...row }: Row): TraceSummary {
  const [spanId, service, operation, startUs, durationUs] = best;
  const services = row.services.map(([name, spanCount, errorCount]) => ({
    name,
    spanCount,
    errorCount,
  }));
  return { ...row, services, match: { spanId, service, operation, startUs, durationUs } };
}
