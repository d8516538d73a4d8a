import { quantile } from '../../../analysis/aggregate';
import { explain, type Question } from '../../../analysis/explain/explain';
import type { Outcome } from '../../../analysis/explain/explanation';
import { locationTerm } from '../../../analysis/explain/features/locations';
import { durationsByEndpoint } from '../../../analysis/explain/groupings';
import type { Sample } from '../../../analysis/explain/sample';
import { MIN_TRACES_TO_COMPARE } from '../../../analysis/explain/summary';
import { formatCount } from '../../../analysis/format';
import { DAMAGE_NOTICE, type ExplainAnswer } from '../../../analysis/query-api/answers';
import type { Condition } from '../../../query-language/condition';
import { inEnvironment } from '../../../query-language/environment';
import type { SpanFilter } from '../../../query-language/evaluate';
import { parseGoDurationUs } from '../../../query-language/go-duration';
import { parseQuery } from '../../../query-language/parse';
import { newestRankOf, type TraceSummary } from '../../../query-language/trace-summary';
import { badRequest, checkLimit, quoted } from '../errors';
import { type QueryScope, remainingMs, type TimeRange } from '../request-context';
import { searchedRange } from '../search';
import { reserveForSample, type SampledTrace, SampleReader } from './sample-reader';

const DEFAULT_LIMIT = 1000;
const MAX_LIMIT = 5000;
/** With fewer slow or failing traces among the newest, older ones are looked for. */
const ENOUGH_IN_GROUP = 30;

export interface ExplainRequest extends TimeRange {
  readonly query?: string;
  readonly environment?: string;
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
  const where = inEnvironment(parseQuery(query), request.environment);
  return { query, by, limit, thresholdUs, where, ...searchedRange(request) };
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
  await reserveForSample(scope);
  // There may be two samples, and both must be analysed within the time that a query may take.
  const budgetMs = remainingMs(scope.context) / 3;
  const reader = new SampleReader(scope, request, budgetMs);
  const { traces, continuation } = await reader.find({ limit });
  const sampled = traces.map((summary) => ({ summary }));
  const newest = await reader.read(sampled, by);
  const isAll = continuation === undefined && !reader.timedOut && !reader.isFull;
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
  { timedOut, isFull, truncatedCount, unfinishedCount, unverifiedCount, scope }: SampleReader,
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
    isFull &&
      'The sample ends where its memory ran out. Raise --max-result-memory for a larger one.',
    truncatedCount > 0 &&
      `${formatCount(truncatedCount, 'trace')} had too many spans to read whole, so where the time went in those is not known.`,
    unfinishedCount > 0 &&
      `The sample leaves out ${formatCount(unfinishedCount, 'unfinished trace')}, which span.unfinished=true finds.`,
    unverifiedCount > 0 &&
      `The sample leaves out ${formatCount(unverifiedCount, 'trace')} with too many spans to check against the query.`,
    isDamaged && DAMAGE_NOTICE,
  ].filter((note) => note !== false);
  const times = { startUs: starts[0], endUs: starts.at(-1) };
  return {
    ...explanation,
    notes: [...notes, ...explanation.notes],
    sample: { method, traceCount, ...times, cutShort: timedOut || isFull, damaged: isDamaged },
  };
}

const MAX_RARE = 60;
const MAX_ENDPOINTS = 6;
const MIN_NEIGHBOURS = 4;
const MAX_NEIGHBOURS = 100;
/** How much further to look when most of a page had begun earlier. */
const WIDENING = 6;

/** A slow or failing trace, and the condition for the traces that it is compared with. */
interface RareTrace {
  readonly summary: TraceSummary;
  readonly peers: Condition;
}

async function newestMatching(
  reader: SampleReader,
  where: Condition,
  outcome: Condition,
  limit: number,
): Promise<RareTrace[]> {
  const request = { where: both(where, outcome), limit: rareCount(limit) };
  const { traces } = await reader.find(request, 0.6);
  return traces.map((summary) => ({ summary, peers: where }));
}

/** Takes some from each busy endpoint. Otherwise the slowest endpoint would supply them all. */
async function slowestOf(
  reader: SampleReader,
  where: Condition,
  newest: Sample,
  limit: number,
): Promise<RareTrace[]> {
  const busiest = [...durationsByEndpoint(newest).entries()]
    .sort(([, a], [, b]) => b.length - a.length)
    .slice(0, MAX_ENDPOINTS);
  const rare: RareTrace[] = [];
  for (const [endpoint, durations] of busiest) {
    const peers = both(where, parseQuery(locationTerm(newest.endpoints[endpoint])));
    const { traces } = await reader.find(
      {
        where: both(peers, durationAtLeast(quantile(durations, 0.9))),
        sort: 'slowest',
        limit: Math.ceil(rareCount(limit) / busiest.length),
      },
      0.8 / busiest.length,
    );
    rare.push(...traces.map((summary) => ({ summary, peers })));
  }
  return rare;
}

/**
 * Each rare trace, and the traces that began just before it. Last week's failures against this
 * minute's successes would blame whatever has changed since: a version, a host, a customer.
 */
async function withNeighbours(
  reader: SampleReader,
  rare: readonly RareTrace[],
  limit: number,
): Promise<SampledTrace[]> {
  const each = Math.floor(limit / rare.length) - 1;
  const count = Math.min(MAX_NEIGHBOURS, Math.max(1, each));
  const sampled = new Map<string, { summary: TraceSummary; fetchedFor: string[] }>();
  for (const one of rare) {
    if (!reader.hasTimeToSearch()) break;
    let neighbours = await startedBefore(reader, one, count + 1);
    if (neighbours.length < count / 2)
      neighbours = await startedBefore(reader, one, count * WIDENING);
    for (const summary of [one.summary, ...neighbours.slice(0, count)]) {
      const entry = sampled.get(summary.traceId) ?? { summary, fetchedFor: [] };
      sampled.set(summary.traceId, entry);
      entry.fetchedFor.push(one.summary.traceId);
    }
  }
  return [...sampled.values()];
}

/**
 * The newest spans before a moment are mostly those of traces with many spans, which would make
 * having few look like a cause. So only traces whose first match lies in the page's time
 * range are kept: every trace has exactly one first.
 */
async function startedBefore(
  reader: SampleReader,
  { summary, peers: where }: RareTrace,
  limit: number,
): Promise<TraceSummary[]> {
  const toUs = newestRankOf(summary);
  const page = await reader.find({ where, toUs, limit });
  let { traces } = page;
  const fromUs = traces.map(newestRankOf).at(-1) ?? 0;
  const mayBeOlder = ({ matchCount, startUs }: TraceSummary): boolean =>
    matchCount > 1 && startUs < fromUs;
  if (page.continuation !== undefined && traces.some(mayBeOlder)) {
    const inRange = (await reader.find({ where, fromUs, toUs, limit })).traces;
    const counts = new Map(inRange.map(({ traceId, matchCount }) => [traceId, matchCount]));
    traces = traces.filter(({ traceId, matchCount }) => counts.get(traceId) === matchCount);
  }
  return traces
    .filter(({ traceId }) => traceId !== summary.traceId)
    .sort((a, b) => b.startUs - a.startUs);
}

function durationAtLeast(minUs: number): Condition {
  return { type: 'duration', minUs, maxUs: Number.MAX_SAFE_INTEGER };
}

function rareCount(limit: number): number {
  return Math.min(MAX_RARE, Math.floor(limit / (1 + MIN_NEIGHBOURS)));
}

function both(first: Condition, second: Condition): Condition {
  return { type: 'all', of: [first, second] };
}
