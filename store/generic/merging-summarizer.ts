import { LOGS_ONLY_NAME } from '../../proto/log-record';
import { type Span, startUs } from '../../proto/span';
import { unfinishedReasonOf } from '../../proto/unfinished';
import { type Condition, needsWholeTrace, spansAskedFor } from '../../query-language/condition';
import { ANY_SPAN } from '../../query-language/evaluate';
import { type Match, type MergedSpan, MergedTrace } from '../../query-language/merged-trace';
import type { TraceFacts } from '../../query-language/trace-facts';
import type { TraceSummary } from '../../query-language/trace-summary';
import type { RankedFilter } from '../core';
import { outlineOf, type SpanOutline, TraceSummarizer } from './trace-summarizer';

/**
 * Evaluates and sums up one trace that has partial rows. Every store uses it for such a trace. Give it
 * all rows, and again for as long as `endPass` returns true: twice, or three times with a condition
 * on the whole trace.
 */
export class MergingSummarizer {
  readonly #trace: MergedTrace;
  readonly #asked: Condition[];
  readonly #met = new Set<Condition>();
  #summary: MergedSummary;
  #facts: TraceFacts | undefined;
  #pass: 'rows' | 'facts' | 'matches' = 'rows';

  constructor(
    private readonly traceId: string,
    private readonly filter: RankedFilter,
  ) {
    this.#trace = new MergedTrace(filter);
    this.#asked = spansAskedFor(filter.where);
    this.#summary = new MergedSummary(traceId, filter);
  }

  add(row: Span): void {
    if (this.#pass === 'rows') this.#trace.note(row);
    else this.#addSpan(this.#trace.spanOf(row));
  }

  /** Returns whether it needs the rows again. */
  endPass(): boolean {
    if (this.#pass === 'rows') {
      this.#pass = needsWholeTrace(this.filter.where) ? 'facts' : 'matches';
      return true;
    }
    for (const span of this.#trace.rest()) this.#addSpan(span);
    if (this.#pass === 'matches') return false;
    this.#facts = { ...this.#summary.spans.facts(), hasSpan: (where) => this.#met.has(where) };
    this.#summary = new MergedSummary(this.traceId, this.filter);
    this.#pass = 'matches';
    return true;
  }

  summary(): TraceSummary | undefined {
    return this.#summary.finish(this.#trace.firstRecord);
  }

  #addSpan(merged: MergedSpan | undefined): void {
    if (!merged) return;
    if (this.#pass === 'facts') {
      for (const where of this.#asked)
        if (merged.match({ ...ANY_SPAN, where })) this.#met.add(where);
    }
    const match = this.#pass === 'matches' ? merged.match(this.filter, this.#facts) : undefined;
    this.#summary.add(merged, match);
  }
}

/** Sums up the spans of a trace once they are merged and matched. */
export class MergedSummary {
  readonly spans: TraceSummarizer;
  /** The logs that match though their span is missing. */
  readonly #strays: SpanOutline[] = [];

  constructor(
    traceId: string,
    private readonly filter: RankedFilter,
  ) {
    this.spans = new TraceSummarizer(traceId, filter.sort);
  }

  add({ span, isMissing }: MergedSpan, match: Match | undefined): void {
    if (!isMissing) {
      const unfinished = unfinishedReasonOf(span);
      this.spans.add({ ...outlineOf(span), unfinished, ...match }, Boolean(match));
    } else if (match) this.#strays.push(outlineOfLog(span, match.logUs));
  }

  /** Undefined if nothing matches. Logs whose span is missing count only where no span matches. */
  finish(firstRecord: Span | undefined): TraceSummary | undefined {
    const { spans } = this;
    if (!spans.hasMatch) {
      for (const stray of this.#strays) spans.addMatch(stray);
      if (firstRecord && this.filter.isLookup) spans.addMatch(outlineOfLog(firstRecord));
    }
    return spans.summary(firstRecord && outlineOfLog(firstRecord));
  }
}

function outlineOfLog(record: Span, logUs = startUs(record)): SpanOutline {
  return { ...outlineOf(record), operation: LOGS_ONLY_NAME, startUs: logUs, logUs };
}
