import type { Span } from '../../proto/span';
import { SpanMemory } from '../../proto/span-size';
import { loosened, needsTraceRows } from '../../query-language/condition';
import { LoadedTrace } from '../../query-language/matching-spans';
import { MAX_CHECKED, type TraceSummary } from '../../query-language/trace-summary';
import type { RankedFilter } from '../core';
import { MergedSummary, MergingSummarizer } from './merging-summarizer';
import type { Summaries } from './paging';

/**
 * Sums up the traces that a store cannot by itself: those with partial rows, and all if the condition
 * `needsTraceRows`. Give it their rows in any order, and again for as long as `endPass` returns true.
 */
export interface TraceBatch {
  readonly add: (row: Span) => void;
  endPass(): boolean;
  summaries(): Summaries;
}

export function traceBatchOf(traceIds: readonly string[], filter: RankedFilter): TraceBatch {
  return new (needsTraceRows(filter.where) ? LoadingBatch : MergingBatch)(traceIds, filter);
}

/** @param rowsOf gives the rows of all these traces, each time that it is called */
export function summarizeBatch(
  traceIds: readonly string[],
  filter: RankedFilter,
  rowsOf: (add: (row: Span) => void) => void,
): Summaries {
  const batch = traceBatchOf(traceIds, filter);
  do rowsOf(batch.add);
  while (batch.endPass());
  return batch.summaries();
}

/** It keeps few rows, so a trace may be of any size. */
class MergingBatch implements TraceBatch {
  readonly #traces: Map<string, MergingSummarizer>;

  constructor(traceIds: readonly string[], filter: RankedFilter) {
    this.#traces = new Map(traceIds.map((id) => [id, new MergingSummarizer(id, filter)]));
  }

  readonly add = (row: Span): void => this.#traces.get(row.traceId)?.add(row);

  endPass(): boolean {
    return [...this.#traces.values()].map((trace) => trace.endPass()).includes(true);
  }

  summaries(): Summaries {
    return new Map([...this.#traces].map(([traceId, trace]) => [traceId, trace.summary()]));
  }
}

/**
 * Keeps the rows of as many traces as fit into `MAX_CHECKED`, and leaves the others for a later pass.
 * A trace that does not fit by itself is summed up last, under the `loosened` condition.
 */
class LoadingBatch implements TraceBatch {
  readonly #summaries: Summaries = new Map();
  readonly #tooLarge: string[] = [];
  #loading = new Map<string, { rows: Span[]; bytes: number }>();
  #postponed: string[];
  #loaded = { rows: 0, bytes: 0 };
  #memory = new SpanMemory();
  #unverified: MergingBatch | undefined;

  constructor(
    traceIds: readonly string[],
    private readonly filter: RankedFilter,
  ) {
    this.#postponed = [...traceIds];
    this.#startPass();
  }

  readonly add = (row: Span): void => {
    this.#unverified?.add(row);
    const trace = this.#loading.get(row.traceId);
    if (!trace) return;
    const before = this.#memory.bytes;
    this.#memory.add(row);
    trace.rows.push(row);
    trace.bytes += this.#memory.bytes - before;
    this.#loaded.rows++;
    this.#loaded.bytes += this.#memory.bytes - before;
    while (this.#loaded.rows > MAX_CHECKED.rows || this.#loaded.bytes > MAX_CHECKED.bytes) {
      this.#dropLast();
    }
  };

  endPass(): boolean {
    if (this.#unverified) return this.#unverified.endPass();
    for (const [traceId, { rows }] of this.#loading) {
      this.#summaries.set(traceId, summarizeLoaded(traceId, rows, this.filter));
    }
    this.#startPass();
    if (this.#loading.size > 0 || this.#tooLarge.length === 0) return this.#loading.size > 0;
    const where = loosened(this.filter.where);
    this.#unverified = new MergingBatch(this.#tooLarge, { ...this.filter, where });
    return true;
  }

  summaries(): Summaries {
    for (const [traceId, summary] of this.#unverified?.summaries() ?? []) {
      this.#summaries.set(traceId, summary && { ...summary, unverified: true });
    }
    return this.#summaries;
  }

  #startPass(): void {
    this.#loading = new Map(this.#postponed.map((id) => [id, { rows: [], bytes: 0 }]));
    this.#postponed = [];
    this.#loaded = { rows: 0, bytes: 0 };
    this.#memory = new SpanMemory();
  }

  /** A trace is postponed only for the sake of an earlier one, so each pass settles at least one. */
  #dropLast(): void {
    const all = [...this.#loading];
    const fitsAlone = ({ rows, bytes }: (typeof all)[0][1]): boolean =>
      rows.length <= MAX_CHECKED.rows && bytes <= MAX_CHECKED.bytes;
    const [traceId, trace] = all.findLast(([, { rows }]) => rows.length > 0) as (typeof all)[0];
    (fitsAlone(trace) ? this.#postponed : this.#tooLarge).push(traceId);
    this.#loading.delete(traceId);
    this.#loaded.rows -= trace.rows.length;
    this.#loaded.bytes -= trace.bytes;
  }
}

function summarizeLoaded(
  traceId: string,
  rows: readonly Span[],
  filter: RankedFilter,
): TraceSummary | undefined {
  const trace = new LoadedTrace(rows, filter);
  const summary = new MergedSummary(traceId, filter);
  for (const span of trace.merged) summary.add(span, trace.match(span));
  return summary.finish(trace.firstRecord);
}
