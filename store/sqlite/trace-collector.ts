import type { Span } from '../../proto/span';
import { weightOf } from '../../proto/span-weight';
import { maxAnswerBytes, warnOfLeftOut } from '../answer-limit';
import type { Block } from './block/block';
import { WantedTraces } from './block/wanted-traces';

interface Trace {
  readonly spans: Span[];
  leftOut: number;
  hasRoot: boolean;
}

export interface BlockSink {
  readonly traceIds: string[];
  collect(block: Block): void;
}

/** Gathers the spans of some traces, up to a bound for all together. Each still gets a span and its root. */
export class TraceCollector implements BlockSink {
  readonly wanted: WantedTraces;
  readonly #traces: Map<string, Trace>;
  #spansLeft: number;
  #bytesLeft: number;

  constructor(traceIds: readonly string[], maxSpans: number) {
    this.#traces = new Map(traceIds.map((id) => [id, { spans: [], leftOut: 0, hasRoot: false }]));
    this.wanted = new WantedTraces(traceIds);
    this.#spansLeft = maxSpans;
    this.#bytesLeft = maxAnswerBytes(maxSpans);
  }

  get traceIds(): string[] {
    return [...this.#traces.keys()];
  }

  collect(block: Block): void {
    for (const row of this.wanted.rowsIn(block)) {
      const trace = this.#traces.get(block.traceId(row)) as Trace;
      const isFirstRoot = !trace.hasRoot && block.isRoot(row);
      if ((this.#spansLeft > 0 && this.#bytesLeft > 0) || isFirstRoot || trace.spans.length === 0) {
        const span = block.span(row);
        trace.spans.push(span);
        trace.hasRoot ||= isFirstRoot;
        this.#spansLeft--;
        this.#bytesLeft -= weightOf(span);
      } else trace.leftOut++;
    }
  }

  spansOf(traceId: string): Span[] {
    const trace = this.#traces.get(traceId) as Trace;
    const { spans, leftOut } = trace;
    if (leftOut > 0) {
      warnOfLeftOut(spans, leftOut);
      trace.leftOut = 0;
    }
    return spans;
  }
}
