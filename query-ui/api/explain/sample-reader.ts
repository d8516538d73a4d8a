import { adjust } from '../../../analysis/adjusters';
import type { Outcome } from '../../../analysis/explain/explanation';
import { Sample } from '../../../analysis/explain/sample';
import { buildTree } from '../../../analysis/tree';
import type { Span } from '../../../proto/span';
import type { Condition } from '../../../query-language/condition';
import { meets, type SpanFilter } from '../../../query-language/evaluate';
import { traceFactsOf } from '../../../query-language/trace-facts';
import type { TraceSummary } from '../../../query-language/trace-summary';
import type { PageRequest, TracePage } from '../../../store/store';
import type { TraceSource } from '../trace-source';

const MAX_BATCH_TRACES = 100;
const MAX_BATCH_SPANS = 5000;

export interface Wanted {
  readonly summary: TraceSummary;
  /** See `Reading`. */
  readonly fetchedFor?: readonly string[];
}

/** Finds and reads the traces of one sample, within a time budget. */
export class SampleReader {
  /** Something was left undone for lack of time. */
  isLate = false;
  isDamaged = false;
  readonly #searchUntilMs: number;
  readonly #readUntilMs: number;
  readonly #options: { signal: AbortSignal; onDamage: () => void };

  constructor(
    private readonly source: TraceSource,
    private readonly filter: SpanFilter,
    budgetMs: number,
  ) {
    this.#searchUntilMs = performance.now() + budgetMs * 0.6;
    this.#readUntilMs = performance.now() + budgetMs;
    const onDamage = (): void => {
      this.isDamaged = true;
    };
    this.#options = { signal: source.signal, onDamage };
  }

  /** Asked only by a caller with more to search for. */
  hasTimeToSearch(): boolean {
    const hasTime = performance.now() < this.#searchUntilMs;
    this.isLate ||= !hasTime;
    return hasTime;
  }

  /** @param share of the time that is left for searching */
  async find(request: Partial<PageRequest> & { limit: number }, share = 1): Promise<TracePage> {
    const { where, fromUs, toUs } = this.filter;
    const budgetMs = Math.max(0, this.#searchUntilMs - performance.now()) * share;
    const page = await this.source.reader.searchPage(
      { where, fromUs, toUs, sort: 'newest', budgetMs, ...request },
      this.#options,
    );
    this.isLate ||= page.cutShort;
    return page;
  }

  /** Only one batch of spans is in memory at a time. */
  async read(wanted: readonly Wanted[], by: Outcome): Promise<Sample> {
    const { reader, settings } = this.source;
    const sample = new Sample(by);
    for (const batch of batchesOf(wanted, Math.min(MAX_BATCH_SPANS, settings.maxSpans))) {
      if (sample.traces.length > 0 && performance.now() > this.#readUntilMs) {
        this.isLate = true;
        break;
      }
      const ids = batch.map(({ summary }) => summary.traceId);
      const traces = await reader.traces(ids, { ...this.#options, limit: settings.maxSpans });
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

/** In or out of the time range, or a trace at its edge would lose its root. */
function matchingIds(spans: Span[], where: Condition, summary: TraceSummary): Set<string> {
  const facts = traceFactsOf(spans);
  const ids = spans.filter((span) => meets(span, where, facts)).map(({ spanId }) => spanId);
  // An adjuster may have respelled the very attribute that the store went by.
  return new Set(ids.length > 0 ? ids : summary.matchedSpanIds);
}

function* batchesOf(wanted: readonly Wanted[], maxSpans: number): Generator<Wanted[]> {
  let [batch, spanCount]: [Wanted[], number] = [[], 0];
  for (const each of wanted) {
    spanCount += each.summary.spanCount;
    if (batch.length === MAX_BATCH_TRACES || (batch.length > 0 && spanCount > maxSpans)) {
      yield batch;
      [batch, spanCount] = [[], each.summary.spanCount];
    }
    batch.push(each);
  }
  if (batch.length > 0) yield batch;
}
