import { adjust } from '../../../analysis/adjusters';
import type { Outcome } from '../../../analysis/explain/explanation';
import { Sample } from '../../../analysis/explain/sample';
import { buildTree } from '../../../analysis/tree';
import { isLogRecord, isOfAnotherSpan } from '../../../proto/log-record';
import { originalIdOf } from '../../../proto/original-id';
import type { Span } from '../../../proto/span';
import { isRunning, isUnfinished } from '../../../proto/unfinished';
import type { Condition } from '../../../query-language/condition';
import type { SpanFilter } from '../../../query-language/evaluate';
import { hasFailed } from '../../../query-language/trace-facts';
import type { TraceSummary } from '../../../query-language/trace-summary';
import type { PageRequest, TracePage } from '../../../store/store';
import type { QueryScope } from '../request-context';
import { matchingSpanIds, readInBatches } from '../traces';

/** Shares of `--max-result-memory`: for a sample, and for one trace while it is added. */
const [SAMPLE_SHARE, TRACE_SHARE] = [1 / 3, 1 / 6];

/** Waits until there is memory for a sample. */
export async function reserveForSample({ context, pools, settings }: QueryScope): Promise<void> {
  await context.memory.acquire(
    pools.large,
    Math.floor(settings.maxBytes * (SAMPLE_SHARE + TRACE_SHARE)),
  );
}

export interface SampledTrace {
  readonly summary: TraceSummary;
  /** See `TraceOptions`. */
  readonly fetchedFor?: readonly string[];
}

/** Finds and reads the traces of one sample, within a time budget. */
export class SampleReader {
  /** Something was left undone for lack of time. */
  timedOut = false;
  /** Traces were left out of the sample for lack of memory. */
  isFull = false;
  /** How many traces of the sample were too large to read whole. */
  truncatedCount = 0;
  /** How many traces were left out because a matching span has no outcome. */
  unfinishedCount = 0;
  /** How many were left out because they are too large to check against the query. */
  unverifiedCount = 0;
  readonly #searchUntilMs: number;
  readonly #readUntilMs: number;

  constructor(
    readonly scope: QueryScope,
    private readonly filter: SpanFilter,
    budgetMs: number,
  ) {
    this.#searchUntilMs = performance.now() + budgetMs * 0.6;
    this.#readUntilMs = performance.now() + budgetMs;
  }

  /** Call it only with more to search for: it records that time ran out. */
  hasTimeToSearch(): boolean {
    const hasTime = performance.now() < this.#searchUntilMs;
    this.timedOut ||= !hasTime;
    return hasTime;
  }

  /** @param share of the time that is left for searching */
  async find(request: Partial<PageRequest> & { limit: number }, share = 1): Promise<TracePage> {
    const { where, fromUs, toUs } = this.filter;
    const budgetMs = Math.max(0, this.#searchUntilMs - performance.now()) * share;
    const page = await this.scope.reader.searchPage(
      { where, fromUs, toUs, sort: 'newest', budgetMs, ...request },
      this.scope.options,
    );
    this.timedOut ||= page.cutShort;
    return page;
  }

  /** Only one batch of spans is in memory at a time. */
  async read(sampled: readonly SampledTrace[], by: Outcome): Promise<Sample> {
    const { reader, options, settings } = this.scope;
    const sample = new Sample(by);
    const byId = new Map(sampled.map((each) => [each.summary.traceId, each]));
    const limits = { limit: settings.maxSpans, maxBytes: settings.maxBytes * TRACE_SHARE };
    for await (const [traceId, whole] of readInBatches(this.scope, [...byId.keys()])) {
      const isLate = sample.traces.length > 0 && performance.now() > this.#readUntilMs;
      this.timedOut ||= isLate;
      this.isFull = sample.bytes > settings.maxBytes * SAMPLE_SHARE;
      if (isLate || this.isFull) break;
      const stored = whole ?? (await reader.traces([traceId], { ...options, ...limits }))[0];
      const storedCount = stored.filter((row) => !isLogRecord(row)).length;
      if (storedCount === 0) continue; // it has only logs, or retention has deleted it meanwhile
      const { summary, fetchedFor } = byId.get(traceId) as SampledTrace;
      // It may not match the query at all.
      if (summary.unverified) {
        this.unverifiedCount++;
        continue;
      }
      const adjusted = adjust(stored, settings);
      const matching = matchingIds(adjusted, this.filter.where, summary);
      // How long it takes and whether it fails are not known.
      if (adjusted.some((span) => matching.has(span.spanId) && hasNoOutcome(span))) {
        this.unfinishedCount++;
        continue;
      }
      const spans = adjusted.filter((span) => !isRunning(span)).map(withOwnEvents);
      const isCut = storedCount < summary.spanCount;
      if (isCut) this.truncatedCount++;
      sample.add(buildTree(spans), {
        matches: ({ spanId }) => matching.has(spanId),
        isCut,
        fetchedFor,
      });
    }
    return sample;
  }
}

/** One that its process cut off would pass for a quick success. */
function hasNoOutcome(span: Span): boolean {
  return isRunning(span) || (isUnfinished(span) && !hasFailed(span));
}

function withOwnEvents(span: Span): Span {
  return { ...span, events: span.events.filter((event) => !isOfAnotherSpan(event)) };
}

/** It ignores the time range, or a trace at the edge of the range would lose its root. */
function matchingIds(spans: Span[], where: Condition, summary: TraceSummary): Set<string> {
  const ids = matchingSpanIds(spans, where);
  if (ids.size > 0) return ids;
  // An adjuster may have rewritten the attribute that the store matched on, and the span's id.
  const matched = spans.filter((span) => summary.matchedSpanIds.includes(originalIdOf(span)));
  return new Set(matched.map(({ spanId }) => spanId));
}
