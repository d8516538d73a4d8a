import { explain, type Question } from '../../../analysis/explain/explain';
import type { Outcome } from '../../../analysis/explain/explanation';
import type { Sample } from '../../../analysis/explain/sample';
import { formatCount } from '../../../analysis/format';
import type { ExplainAnswer } from '../../../analysis/query-api/answers';
import type { Condition } from '../../../query-language/condition';
import type { SpanFilter } from '../../../query-language/evaluate';
import type { TraceSource } from '../trace-source';
import { lastingFrom, newestMeeting, slowestOf, withNeighbours } from './rare-traces';
import { SampleReader } from './sample-reader';

/** With fewer slow or failing traces among the newest, older ones are looked for. */
const ENOUGH_IN_GROUP = 30;

export interface ExplainRequest extends SpanFilter, Question {
  readonly by: Outcome;
  readonly limit: number;
}

export async function answerExplain(
  source: TraceSource,
  request: ExplainRequest,
): Promise<ExplainAnswer> {
  const { by, limit, where, thresholdUs } = request;
  // There may be two samples, and both must be analysed within the time that a query may take.
  const budgetMs = source.settings.timeoutMs / 3;
  const reader = new SampleReader(source, request, budgetMs);
  const { traces, continuation } = await reader.find({ limit });
  const newest = await reader.read(
    traces.map((summary) => ({ summary })),
    by,
  );
  const isAll = continuation === undefined && !reader.isLate;
  const first = answerOf(newest, request, isAll ? 'all' : 'newest', reader);

  let outcome: Condition | undefined;
  if (by === 'failing') outcome = { type: 'error' };
  else if (thresholdUs !== undefined) outcome = lastingFrom(thresholdUs);
  const isEnough = outcome ? first.group.count >= ENOUGH_IN_GROUP : first.verdict === 'found';
  if (isAll || isEnough) return first;

  const rareReader = new SampleReader(source, request, budgetMs);
  const rare = outcome
    ? await newestMeeting(rareReader, where, outcome, limit)
    : await slowestOf(rareReader, where, newest, limit);
  if (rare.length > (outcome ? first.group.count : 0)) {
    const sample = await rareReader.read(await withNeighbours(rareReader, rare, limit), by);
    const second = answerOf(sample, request, 'rare', rareReader);
    const hasMore = outcome && first.verdict !== 'found' && second.group.count > first.group.count;
    if (second.verdict === 'found' || hasMore) return second;
  }
  if (first.verdict === 'found') return first;
  const further = rareReader.isLate
    ? `Time ran out in looking for older ${by} traces. Narrow the time range, or raise --query-timeout.`
    : `A search of the whole time range for ${by} traces showed no cause either.`;
  const sample = { ...first.sample, cutShort: first.sample.cutShort || rareReader.isLate };
  return { ...first, sample, notes: [...first.notes, further] };
}

function answerOf(
  sample: Sample,
  question: Question,
  method: ExplainAnswer['sample']['method'],
  { isLate, isDamaged }: SampleReader,
): ExplainAnswer {
  const explanation = explain(sample, question);
  const starts = sample.traces.map(({ startUs }) => startUs).sort((a, b) => a - b);
  const traceCount = starts.length;
  const notes = [
    method === 'newest' &&
      `The sample is the newest ${formatCount(traceCount, 'trace')} of those that match.`,
    method === 'rare' &&
      `Since ${sample.by} traces are rare, they were looked for in the whole time range, and are compared with the traces just before each.`,
    isLate &&
      'Time ran out before the sample was complete. Narrow the query, or raise --query-timeout.',
    isDamaged && 'Damaged data was passed over, so traces or spans may be missing.',
  ].filter((note) => note !== false);
  const times = { startUs: starts[0], endUs: starts.at(-1) };
  return {
    ...explanation,
    notes: [...notes, ...explanation.notes],
    sample: { method, traceCount, ...times, cutShort: isLate, damaged: isDamaged },
  };
}
