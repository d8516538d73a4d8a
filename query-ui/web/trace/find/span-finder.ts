import type { SpanNode, TraceTree } from '../../../../analysis/tree';
import { type Condition, needsWholeTrace } from '../../../../query-language/condition';
import { meets } from '../../../../query-language/evaluate';
import { parseQuery } from '../../../../query-language/parse';
import { traceFactsOf } from '../../../../query-language/trace-facts';

/** A span id, of which a log may have dropped leading zeros. Several may be joined by OR. */
const SPAN_ID = /^[\da-f]{14,16}$/i;

export interface Found {
  /** In the tree's order. */
  readonly matches: readonly SpanNode[];
  /** Why the text is no query. It was then looked for as it stands. */
  readonly mistake?: string;
}

/** Finds spans in one trace, by the predicate that the server searches with. */
export class SpanFinder {
  constructor(private readonly tree: TraceTree) {}

  find(text: string): Found {
    if (text.trim() === '') return { matches: [] };
    const { condition, mistake } = conditionOf(text);
    const spans = this.tree.nodes.map(({ span }) => span);
    const facts = needsWholeTrace(condition) ? traceFactsOf(spans) : undefined;
    const ids = text
      .trim()
      .split(/\s+OR\s+/i)
      .filter((word) => SPAN_ID.test(word))
      .map((id) => id.toLowerCase().padStart(16, '0'));
    const matches = this.tree.nodes.filter(
      ({ span }) => ids.includes(span.spanId) || meets(span, condition, facts),
    );
    return { matches, mistake };
  }
}

function conditionOf(text: string): { condition: Condition; mistake?: string } {
  try {
    return { condition: parseQuery(text) };
  } catch (error) {
    const pattern = ['', text.trim().toLowerCase(), ''];
    return { condition: { type: 'text', pattern }, mistake: (error as Error).message };
  }
}
