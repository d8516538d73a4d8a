import { durationUs, type Span, startUs } from '../../proto/span';
import { copyKey, hasFailed, type TraceFacts } from '../../query-language/trace-facts';
import {
  MAX_MATCHED_IDS,
  MAX_SUMMARY_SERVICES,
  type MatchedSpan,
  rankOf,
  type TraceSort,
  type TraceSummary,
} from '../../query-language/trace-summary';

/** The fields of a span that a summary needs. */
export interface SpanOutline extends MatchedSpan {
  readonly parentSpanId: string;
  readonly kind: number;
  readonly failed: boolean;
}

const enum Counted {
  Span = 1,
  Error = 2,
  Match = 4,
}

interface Seen {
  readonly span: SpanOutline;
  counted: number;
}

/** Sums up one trace from its spans, which may come in any order and more than once. */
export class TraceSummarizer {
  /** The first span with each id is kept by that id, and the rare others by their longer `copyKey`. */
  readonly #seen = new Map<string, Seen>();
  readonly #services = new Map<string, { name: string; spanCount: number; errorCount: number }>();
  #earliest: SpanOutline | undefined;
  #endUs = Number.NEGATIVE_INFINITY;
  #root: SpanOutline | undefined;
  /** For finding orphans, so it grows only until there is a root. */
  readonly #firstChildren = new Map<string, SpanOutline>();
  #matches: SpanOutline[] = [];
  #matchCount = 0;
  #best: SpanOutline | undefined;

  constructor(
    private readonly traceId: string,
    private readonly sort: TraceSort,
  ) {}

  add(span: SpanOutline, matches: boolean): void {
    const seen = this.#see(span);
    const fresh =
      (Counted.Span | (span.failed ? Counted.Error : 0) | (matches ? Counted.Match : 0)) &
      ~seen.counted;
    seen.counted |= fresh;

    let service = this.#services.get(span.service);
    if (!service) {
      service = { name: span.service, spanCount: 0, errorCount: 0 };
      this.#services.set(span.service, service);
    }
    if (fresh & Counted.Span) service.spanCount++;
    if (fresh & Counted.Error) service.errorCount++;
    if (fresh & Counted.Match) this.#addMatch(span);

    this.#earliest = earlier(this.#earliest, span);
    this.#endUs = Math.max(this.#endUs, span.startUs + span.durationUs);
    const { parentSpanId } = span;
    if (parentSpanId === '') this.#root = earlier(this.#root, span);
    else if (!this.#root) {
      this.#firstChildren.set(parentSpanId, earlier(this.#firstChildren.get(parentSpanId), span));
    }
  }

  facts(): TraceFacts {
    return {
      durationUs: Math.max(0, this.#endUs - (this.#earliest?.startUs ?? 0)),
      spanCount: this.#seen.size,
      hasError: [...this.#services.values()].some(({ errorCount }) => errorCount > 0),
      services: [...this.#services.keys()],
    };
  }

  /** Undefined if no span matches. */
  summary(): TraceSummary | undefined {
    if (!this.#best || !this.#earliest) return undefined;
    const root = this.#root ?? this.#firstOrphan() ?? this.#earliest;
    const services = [...this.#services.values()].sort(
      (a, b) => b.spanCount - a.spanCount || (a.name < b.name ? -1 : 1),
    );
    const { spanId, service, operation, startUs, durationUs } = this.#best;
    return {
      traceId: this.traceId,
      rootService: root.service,
      rootOperation: root.operation,
      startUs: this.#earliest.startUs,
      durationUs: this.facts().durationUs,
      spanCount: this.#seen.size,
      errorCount: services.reduce((sum, { errorCount }) => sum + errorCount, 0),
      services: services.slice(0, MAX_SUMMARY_SERVICES),
      matchedSpanIds: [...new Set(this.#earliestMatches().map((match) => match.spanId))],
      matchCount: this.#matchCount,
      match: { spanId, service, operation, startUs, durationUs },
    };
  }

  #see(span: SpanOutline): Seen {
    let key = span.spanId;
    let seen = this.#seen.get(key);
    if (seen && byStart(seen.span, span) !== 0) {
      key = copyKey(span.spanId, span.kind, span.startUs, span.durationUs);
      seen = this.#seen.get(key);
    }
    if (!seen) {
      seen = { span, counted: 0 };
      this.#seen.set(key, seen);
    }
    return seen;
  }

  #addMatch(span: SpanOutline): void {
    this.#matchCount++;
    if (this.#matches.push(span) >= 4 * MAX_MATCHED_IDS) this.#matches = this.#earliestMatches();
    const lead = this.#best ? rankOf(span, this.sort) - rankOf(this.#best, this.sort) : 1;
    if (lead >= 0) this.#best = lead > 0 ? span : earlier(this.#best, span);
  }

  #earliestMatches(): SpanOutline[] {
    return this.#matches.sort(byStart).slice(0, MAX_MATCHED_IDS);
  }

  #firstOrphan(): SpanOutline | undefined {
    let first: SpanOutline | undefined;
    for (const [parentSpanId, child] of this.#firstChildren) {
      if (!this.#seen.has(parentSpanId)) first = earlier(first, child);
    }
    return first;
  }
}

export function outlineOf(span: Span): SpanOutline {
  return {
    spanId: span.spanId,
    parentSpanId: span.parentSpanId,
    service: span.resource.serviceName,
    operation: span.name,
    kind: span.kind,
    startUs: startUs(span),
    durationUs: durationUs(span),
    failed: hasFailed(span),
  };
}

function earlier(a: SpanOutline | undefined, b: SpanOutline): SpanOutline {
  return a && byStart(a, b) <= 0 ? a : b;
}

/** Of two that start together, the longer is more likely to hold the other. */
function byStart(a: SpanOutline, b: SpanOutline): number {
  const byTime = a.startUs - b.startUs || b.durationUs - a.durationUs;
  if (byTime !== 0) return byTime;
  if (a.spanId === b.spanId) return a.kind - b.kind;
  return a.spanId < b.spanId ? -1 : 1;
}
