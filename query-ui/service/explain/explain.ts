import { explain, type Question } from '../../../analysis/explain/explain';
import type { Outcome } from '../../../analysis/explain/explanation';
import type { Sample } from '../../../analysis/explain/sample';
import { MIN_TRACES_TO_COMPARE } from '../../../analysis/explain/summary';
import { formatCount } from '../../../analysis/format';
import { DAMAGE_NOTICE, type ExplainAnswer } from '../../../analysis/query-api/answers';
import type { Condition } from '../../../query-language/condition';
import type { SpanFilter } from '../../../query-language/evaluate';
import { parseGoDurationUs } from '../../../query-language/go-duration';
import { parseQuery } from '../../../query-language/parse';
import { badRequest, checkLimit, quoted } from '../errors';
import { remainingMs } from '../request-context';
import { searchedRange, type TimeRange } from '../search';
import type { QueryScope } from '../traces';
import { durationAtLeast, newestMatching, slowestOf, withNeighbours } from './rare-traces';
import { SampleReader } from './sample-reader';

const DEFAULT_LIMIT = 1000;
const MAX_LIMIT = 5000;
/** With fewer slow or failing traces among the newest, older ones are looked for. */
const ENOUGH_IN_GROUP = 30;

export interface ExplainRequest extends TimeRange {
  readonly query?: string;
  readonly by?: Outcome;
  /** The duration from which a trace is slow, such as `250ms`, or a number of microseconds. */
  readonly threshold?: string;
  /** The most traces in a sample. */
  readonly limit?: number;
}

interface ParsedRequest extends SpanFilter, Question {
  readonly by: Outcome;
  readonly limit: number;
}

export function parseExplainRequest(request: ExplainRequest): ParsedRequest {
  const { query = '', by = 'slow', threshold } = request;
  const limit = checkLimit(request.limit ?? DEFAULT_LIMIT, MIN_TRACES_TO_COMPARE, MAX_LIMIT);
  const thresholdUs = threshold ? parseThresholdUs(threshold) : undefined;
  if (by === 'failing' && thresholdUs !== undefined) {
    throw badRequest('threshold says what is slow; leave it out with by=failing');
  }
  return { query, by, limit, thresholdUs, where: parseQuery(query), ...searchedRange(request) };
}

function parseThresholdUs(text: string): number {
  const thresholdUs = /^\d+$/.test(text) ? Number(text) : parseGoDurationUs(text);
  if (thresholdUs && thresholdUs <= Number.MAX_SAFE_INTEGER) return Math.ceil(thresholdUs);
  const expected = 'a duration above 0, such as 250ms, or a number of microseconds';
  throw badRequest(`threshold must be ${expected}, not ${quoted(text)}`);
}

export async function explainTraces(
  scope: QueryScope,
  request: ParsedRequest,
): Promise<ExplainAnswer> {
  const { by, limit, where, thresholdUs } = request;
  // There may be two samples, and both must be analysed within the time that a query may take.
  const budgetMs = remainingMs(scope.context) / 3;
  const reader = new SampleReader(scope, request, budgetMs);
  const { traces, continuation } = await reader.find({ limit });
  const newest = await reader.read(
    traces.map((summary) => ({ summary })),
    by,
  );
  const isAll = continuation === undefined && !reader.timedOut;
  const first = answerOf(newest, request, isAll ? 'all' : 'newest', reader);

  let outcome: Condition | undefined;
  if (by === 'failing') outcome = { type: 'error' };
  else if (thresholdUs !== undefined) outcome = durationAtLeast(thresholdUs);
  const isEnough = outcome ? first.group.count >= ENOUGH_IN_GROUP : first.verdict === 'found';
  if (isAll || isEnough) return first;

  const rareReader = new SampleReader(scope, request, budgetMs);
  const rare = outcome
    ? await newestMatching(rareReader, where, outcome, limit)
    : await slowestOf(rareReader, where, newest, limit);
  if (rare.length > (outcome ? first.group.count : 0)) {
    const sample = await rareReader.read(await withNeighbours(rareReader, rare, limit), by);
    const second = answerOf(sample, request, 'rare', rareReader);
    const hasMore = outcome && first.verdict !== 'found' && second.group.count > first.group.count;
    if (second.verdict === 'found' || hasMore) return second;
  }
  if (first.verdict === 'found') return first;
  const further = rareReader.timedOut
    ? `Time ran out in looking for older ${by} traces. Narrow the time range, or raise --query-timeout.`
    : `A search of the whole time range for ${by} traces showed no cause either.`;
  const sample = { ...first.sample, cutShort: first.sample.cutShort || rareReader.timedOut };
  return { ...first, sample, notes: [...first.notes, further] };
}

function answerOf(
  sample: Sample,
  question: Question,
  method: ExplainAnswer['sample']['method'],
  { timedOut, scope }: SampleReader,
): ExplainAnswer {
  const { isDamaged } = scope.context.damage;
  const explanation = explain(sample, question);
  const starts = sample.traces.map(({ startUs }) => startUs).sort((a, b) => a - b);
  const traceCount = starts.length;
  const notes = [
    method === 'newest' &&
      `The sample is the newest ${formatCount(traceCount, 'trace')} of those that match.`,
    method === 'rare' &&
      `Since ${sample.by} traces are rare, they were looked for in the whole time range, and are compared with the traces just before each.`,
    timedOut &&
      'Time ran out before the sample was complete. Narrow the query, or raise --query-timeout.',
    isDamaged && DAMAGE_NOTICE,
  ].filter((note) => note !== false);
  const times = { startUs: starts[0], endUs: starts.at(-1) };
  return {
    ...explanation,
    notes: [...notes, ...explanation.notes],
    sample: { method, traceCount, ...times, cutShort: timedOut, damaged: isDamaged },
  };
}
