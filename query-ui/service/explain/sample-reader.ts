import { adjust } from '../../../analysis/adjusters';
import type { Outcome } from '../../../analysis/explain/explanation';
import { Sample } from '../../../analysis/explain/sample';
import { buildTree } from '../../../analysis/tree';
import type { Span } from '../../../proto/span';
import type { Condition } from '../../../query-language/condition';
import type { SpanFilter } from '../../../query-language/evaluate';
import type { TraceSummary } from '../../../query-language/trace-summary';
import type { PageRequest, TracePage } from '../../../store/store';
import type { QueryScope } from '../request-context';
import { matchingSpanIds } from '../traces';

const MAX_BATCH_TRACES = 100;
const MAX_BATCH_SPANS = 5000;

export interface SampledTrace {
  readonly summary: TraceSummary;
  /** See `TraceOptions`. */
  readonly fetchedFor?: readonly string[];
}

/** Finds and reads the traces of one sample, within a time budget. */
export class SampleReader {
  /** Something was left undone for lack of time. */
  timedOut = false;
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
    for (const batch of batchesOf(sampled, Math.min(MAX_BATCH_SPANS, settings.maxSpans))) {
      if (sample.traces.length > 0 && performance.now() > this.#readUntilMs) {
        this.timedOut = true;
        break;
      }
      const ids = batch.map(({ summary }) => summary.traceId);
      const traces = await reader.traces(ids, { ...options, limit: settings.maxSpans });
      batch.forEach(({ summary, fetchedFor }, index) => {
        const stored = traces[index];
        if (stored.length === 0) return; // retention has deleted it meanwhile
        const spans = adjust(stored, settings);
        const matching = matchingIds(spans, this.filter.where, summary);
        sample.add(buildTree(spans), {
          matches: ({ spanId }) => matching.has(spanId),
          isCut: stored.length < summary.spanCount,
          fetchedFor,
        });
      });
    }
    return sample;
  }
}

/** It ignores the time range, or a trace at the edge of the range would lose its root. */
function matchingIds(spans: Span[], where: Condition, summary: TraceSummary): Set<string> {
  const ids = matchingSpanIds(spans, where);
  // An adjuster may have rewritten the attribute that the store matched on.
  return ids.size > 0 ? ids : new Set(summary.matchedSpanIds);
}

function* batchesOf(sampled: readonly SampledTrace[], maxSpans: number): Generator<SampledTrace[]> {
  let [batch, spanCount]: [SampledTrace[], number] = [[], 0];
  for (const each of sampled) {
    spanCount += each.summary.spanCount;
    if (batch.length === MAX_BATCH_TRACES || (batch.length > 0 && spanCount > maxSpans)) {
      yield batch;
      [batch, spanCount] = [[], each.summary.spanCount];
    }
    batch.push(each);
  }
  if (batch.length > 0) yield batch;
}
