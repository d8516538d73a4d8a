import { type Condition, isTraceCondition } from '../../../query-language/condition';
import type { SpanFilter } from '../../../query-language/evaluate';
import { IS_WANTED, MAX_IDS_A_QUERY } from '../trace-rows';
import { MAX_POSITION_INSERTS } from './continuation';
import { takeMark, timeOf } from './mark';
import { Pace } from './pace';
import { HEX_TRACE_ID } from './places';
import { RankedScan } from './ranked-scan';
import { spanSql } from './sql/span-sql';
import { type Source, Statement } from './sql/statement';
import { isInWindow } from './windows';

const IDS_A_STEP = 10_000;

/** The stored traces, newest first, and then the archived. One that is both comes with the latter. */
export async function* scanTraceIds(source: Source, given: SpanFilter): AsyncIterable<string[]> {
  const filter = { ...given, where: assuming(false, given.where) };
  const [{ mark }, [{ nowUs }]] = await Promise.all([
    takeMark(source, MAX_POSITION_INSERTS),
    new Statement(source).rows<{ nowUs: number }>(
      'SELECT toUnixTimestamp64Micro(now64(6)) AS nowUs',
    ),
  ]);
  const archived = async (
    where: string,
    parameters: Record<string, unknown>,
  ): Promise<string[]> => {
    const statement = new Statement(source);
    const rows = await statement.rows<{ traceId: string }>(
      `SELECT ${HEX_TRACE_ID} AS traceId FROM archive
      WHERE ${where} AND arrived <= ${timeOf(nowUs)} AND ${isInWindow(filter)}
        AND ${spanSql(statement, filter.where)}
      ORDER BY trace_id LIMIT 1 BY trace_id LIMIT ${MAX_IDS_A_QUERY}`,
      parameters,
    );
    return rows.map(({ traceId }) => traceId);
  };

  const search = { ...filter, sort: 'newest', mark } as const;
  const scan = new RankedScan(source, search, new Pace(), { settled: [] }, true);
  while (!scan.isOver) {
    const places = (await scan.next(IDS_A_STEP)).slice(0, MAX_IDS_A_QUERY);
    if (places.length === 0) continue;
    scan.pass(places.length);
    const traceIds = places.map(({ traceId }) => traceId);
    const later = new Set(await archived(IS_WANTED, { traceIds }));
    yield traceIds.filter((traceId) => !later.has(traceId));
  }

  let page = await archived('true', {});
  while (page.length > 0) {
    const last = page.at(-1);
    yield page;
    page = await archived('trace_id > toFixedString(unhex({last:String}), 16)', { last });
  }
}

/** A span passes without its trace's facts only if it would whatever they are. */
function assuming(answer: boolean, condition: Condition): Condition {
  if (isTraceCondition(condition)) return { type: answer ? 'all' : 'any', of: [] };
  if (condition.type === 'not') return { type: 'not', of: assuming(!answer, condition.of) };
  if (!('of' in condition)) return condition;
  return { type: condition.type, of: condition.of.map((part) => assuming(answer, part)) };
}
