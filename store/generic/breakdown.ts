import type { Breakdown, BreakdownQuery } from '../../analysis/graph/breakdown-types';
import { callTagsOf } from '../../analysis/graph/peers';
import { hexToInt32 } from '../../proto/ids';
import { isLogRecord } from '../../proto/log-record';
import { type Span, startUs } from '../../proto/span';
import { omittedSpanCount } from '../../proto/warnings';
import { isWithin, type SpanFilter } from '../../query-language/evaluate';
import { LoadedTrace } from '../../query-language/matching-spans';
import { hasFailed } from '../../query-language/trace-facts';
import { newestRankOf, type TraceSummary } from '../../query-language/trace-summary';
import { GroupHash, valuesOf } from '../breakdown/group-values';
import type { Pass } from '../breakdown/pass';
import { planPasses } from '../breakdown/plan';
import { hashTraceId } from '../charts/span-ring';
import type { ReadOptions, TraceReader } from '../store';

type Reader = Pick<TraceReader, 'searchPage' | 'traces'>;

/** The range is searched in so many parts, so that a search which finds nothing still shows progress. */
const WINDOWS = 16;
const PAGE_TRACES = 1000;
const PAGE_BUDGET_MS = 250;
/** Traces are read together up to this many spans. */
const BATCH_SPANS = 4096;
const MAX_BATCH_BYTES = 64 * 1024 ** 2;

/** A breakdown for any store and any query: a search finds the traces, which are then read whole. */
export async function breakdownOfTraces(
  reader: Reader,
  query: BreakdownQuery,
  options?: ReadOptions,
): Promise<Breakdown> {
  const plan = planPasses(query);
  for (let step = plan.next(); ; step = plan.next()) {
    if (step.done) return step.value;
    await readPass(reader, query, step.value, options);
  }
}

async function readPass(
  reader: Reader,
  query: BreakdownQuery,
  pass: Pass,
  options?: ReadOptions,
): Promise<void> {
  const { where, stepUs, pointCount } = query;
  const windowUs = Math.ceil(pointCount / WINDOWS) * stepUs;
  for (let toUs = pass.toUs; pass.advance(toUs); toUs -= windowUs) {
    const window = { where, fromUs: Math.max(pass.fromUs, toUs - windowUs + 1), toUs };
    const search = { ...window, sort: 'newest', limit: PAGE_TRACES } as const;
    let continuation: string | undefined;
    do {
      const request = { ...search, continuation, budgetMs: PAGE_BUDGET_MS };
      const page = await reader.searchPage(request, options);
      for (const batch of batchesOf(page.traces)) {
        if (!pass.advance(newestRankOf(batch[0]))) return;
        const traceIds = batch.map(({ traceId }) => traceId);
        for (const rows of await reader.traces(traceIds, {
          ...options,
          maxBytes: MAX_BATCH_BYTES,
        })) {
          addTrace(rows, query, pass, window);
        }
      }
      continuation = page.continuation;
    } while (continuation !== undefined && pass.advance(toUs));
    if (continuation !== undefined) return;
  }
}

function* batchesOf(traces: readonly TraceSummary[]): Generator<TraceSummary[]> {
  let batch: TraceSummary[] = [];
  let spanCount = 0;
  for (const trace of traces) {
    spanCount += trace.spanCount;
    if (spanCount > BATCH_SPANS && batch.length > 0) {
      yield batch;
      [batch, spanCount] = [[], trace.spanCount];
    }
    batch.push(trace);
  }
  if (batch.length > 0) yield batch;
}

const serviceHash = new GroupHash();

function addTrace(rows: Span[], query: BreakdownQuery, pass: Pass, window: SpanFilter): void {
  if (rows.length === 0) return;
  pass.spansOmitted += omittedSpanCount(rows);
  const [high, low] = hashTraceId((word) => hexToInt32(rows[0].traceId, 8 * word));
  const logs = logEventsBySpan(rows);
  const trace = new LoadedTrace(rows, { where: query.where, fromUs: pass.fromUs, toUs: pass.toUs });
  // Spans that were stored after the search began may lie in a point that has been settled.
  const openUntilUs = query.startUs + pass.tallies.firstSettled * query.stepUs - 1;
  for (const merged of trace.merged) {
    const match = !merged.isMissing && trace.match(merged);
    if (!match) continue;
    const { span } = merged;
    // A span that only its log makes match counts at the time of that log, where a search finds it.
    const timeUs = match.logUs ?? startUs(span);
    if (!isWithin(timeUs, window.fromUs, Math.min(window.toUs, openUntilUs))) continue;
    const { spanId, kind, attributes, resource } = span;
    const failed = hasFailed(span);
    if (callTagsOf(kind, attributes, failed).isUncounted) continue;
    const variant = serviceHash.setText(resource.serviceName).high + kind;
    const [idHigh, idLow] = [high ^ hexToInt32(spanId, 0), low ^ hexToInt32(spanId, 8)];
    if (!pass.seen.isNew(idHigh, idLow, variant, startUs(span))) continue;
    const events = logs.get(spanId);
    const withLogs = events ? { ...span, events: span.events.concat(events) } : span;
    const durationNs = Number(span.endTimeNs - span.startTimeNs);
    const lists = query.by.map((key) => valuesOf(withLogs, key));
    pass.addToEach(lists, { timeUs, durationNs, failed });
  }
}

function logEventsBySpan(rows: readonly Span[]): Map<string, Span['events']> {
  const logs = new Map<string, Span['events']>();
  for (const { spanId, events } of rows.filter(isLogRecord)) {
    if (!logs.get(spanId)?.push(...events)) logs.set(spanId, [...events]);
  }
  return logs;
}
