import { MINUTE_US } from '../../../analysis/graph/chart-types';
import { MAX_TAG_TEXT_LENGTH, type TagRequest, type TagTexts } from '../../store';
import { ValueType } from '../rows/entry-types';
import { KEYS, TYPE, TYPES, tagHint, VALUES } from './condition-sql';
import { joined, type Source, Statement } from './statement';
import { isInWindow, Windows } from './windows';

/** The sample is taken from the latest minutes that together hold this many spans. */
const WINDOW_SPANS = 1_000_000;
const SAMPLE_SPANS = 16_000;
/** Failed spans are sampled too, since their keys are rare and often searched for. */
const FAILED_SPANS = 500;
/** Each service adds one of its latest traces and one that failed, however old those are. */
const MAX_SERVICES = 200;

interface LastSeen {
  readonly spanCount: number;
  readonly lastMinute: number;
  readonly traceId: string;
}

/** The keys of recent spans, or the values that they have for one key. */
export async function tagTexts(
  source: Source,
  { key, service, prefix, limit }: TagRequest & { key?: string },
): Promise<TagTexts> {
  const statement = new Statement(source);
  const isOfService = service === undefined ? 'true' : `service = ${statement.text(service)}`;
  const lastSeen = await statement.rows<LastSeen>(
    `SELECT spanCount, last.1 AS lastMinute, hex(last.2) AS traceId FROM (
      SELECT count() AS spanCount, max((minute, trace_id)) AS last FROM spans WHERE ${isOfService}
      GROUP BY service, failed)
    ORDER BY last DESC LIMIT ${2 * MAX_SERVICES}`,
  );
  if (lastSeen.length === 0) return { texts: [], isComplete: true };
  const lastUs = (lastSeen[0].lastMinute + 1) * MINUTE_US - 1;
  const window = await new Windows(source, 0).endingAt(lastUs, WINDOW_SPANS);

  const entries = `${KEYS} AS keys, ${VALUES} AS values, ${TYPES} AS types`;
  const mayHaveKey =
    key === undefined ? 'true' : tagHint(statement, { type: 'tag-like', key, pattern: ['', ''] });
  const sample = (where: string, most: number): string => `(
    SELECT ${entries} FROM spans WHERE ${joined('all', [isOfService, mayHaveKey, where])}
    ORDER BY minute DESC LIMIT ${most})`;
  const seen = lastSeen.map(
    ({ lastMinute, traceId }) => `(${lastMinute}, ${statement.traceId(traceId)})`,
  );
  const texts =
    key === undefined
      ? 'keys'
      : `arrayFilter((v, k, t) -> k = ${statement.text(key)}
          AND ${TYPE} NOT IN (${ValueType.Array}, ${ValueType.Rounded}), values, keys, types)`;
  const rows = await statement.rows<{ text: string }>(
    `SELECT DISTINCT leftUTF8(uncut, ${MAX_TAG_TEXT_LENGTH + 1}) AS text FROM (
      SELECT DISTINCT arrayJoin(${texts}) AS uncut FROM (
        ${sample(isInWindow(window), SAMPLE_SPANS)}
        UNION ALL ${sample(`${isInWindow(window)} AND failed = 1`, FAILED_SPANS)}
        UNION ALL ${sample(`(minute, trace_id) IN (${seen})`, SAMPLE_SPANS)}))
    WHERE startsWith(lowerUTF8(text), ${statement.text(prefix.toLowerCase())})
    ORDER BY lengthUTF8(text) > ${MAX_TAG_TEXT_LENGTH}, text LIMIT ${statement.bind(limit + 1, 'UInt32')}`,
  );
  const short = rows.map(({ text }) => text).filter(({ length }) => length <= MAX_TAG_TEXT_LENGTH);
  const isAll =
    window.fromUs === 0 &&
    lastSeen.length < 2 * MAX_SERVICES &&
    lastSeen.reduce((sum, { spanCount }) => sum + spanCount, 0) <= SAMPLE_SPANS;
  return {
    texts: short.slice(0, limit).sort(),
    isComplete: isAll && rows.length <= limit && short.length === rows.length,
  };
}
