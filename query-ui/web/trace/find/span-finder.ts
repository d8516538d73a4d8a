import { type SpanKeys, spanKeyOf } from '../../../../analysis/span-keys';
import type { SpanNode, TraceTree } from '../../../../analysis/tree';
import { originalIdOf } from '../../../../proto/original-id';
import type { Span } from '../../../../proto/span';
import type { Condition } from '../../../../query-language/condition';
import { ANY_SPAN } from '../../../../query-language/evaluate';
import { LoadedTrace } from '../../../../query-language/matching-spans';
import { parseQuery } from '../../../../query-language/parse';
import { formatValue, termOf } from '../../../../query-language/print';
import type { Changes } from '../../navigation/history';

/** A span's key, or its id, of which a log may have dropped leading zeros. Several may be joined by OR. */
const SPAN_ID = /^(?:[\da-f]{14,16}|[\da-f]{16}_[a-z]+)$/i;

export interface Found {
  /** In the tree's order. */
  readonly matches: readonly SpanNode[];
  /** Why the text is no query. It was then looked for as it stands. */
  readonly syntaxError?: string;
}

export const NO_REGEX_LIBRARY: Found = {
  matches: [],
  syntaxError: 'the code for regular expressions could not be loaded. Reload the page.',
};

/** Finds spans in one trace, by the predicate that the server searches with. */
export function findSpans(tree: TraceTree, text: string): Found {
  if (text.trim() === '') return { matches: [] };
  const { condition, syntaxError } = conditionOf(text);
  const spans = tree.nodes.map(({ span }) => span);
  const found = new LoadedTrace(spans, { ...ANY_SPAN, where: condition }).select(condition);
  const ids = text
    .trim()
    .split(/\s+OR\s+/i)
    .filter((word) => SPAN_ID.test(word))
    .map((id) => id.toLowerCase().padStart(16, '0'));
  const matches = tree.nodes.filter(
    ({ span }) =>
      (ids.length > 0 && namesOf(span).some((name) => ids.includes(name))) || found.has(span),
  );
  return { matches, syntaxError };
}

function namesOf(span: Span): string[] {
  return [span.spanId, originalIdOf(span), spanKeyOf(span)];
}

function conditionOf(text: string): { condition: Condition; syntaxError?: string } {
  try {
    return { condition: parseQuery(text) };
  } catch (error) {
    const pattern = ['', text.trim().toLowerCase(), ''];
    return { condition: { type: 'text', pattern }, syntaxError: (error as Error).message };
  }
}

/** Jaeger's links name one span by its id, or give words and `key=value`s of which any may match. */
export function fromUiFind(text: string, keys: SpanKeys): Changes {
  if (keys.nodeOf(text.trim())) return { span: text.trim() };
  const terms = (text.match(/"[^"]+"|[^\s"]+/g) ?? []).map((term) => term.replaceAll('"', ''));
  const conditions = terms.map((term) => {
    const [, key, value] = /^([^=]+)=(.+)$/.exec(term) ?? [];
    return key ? termOf(key, value) : formatWord(term);
  });
  return { q: conditions.join(' OR ') };
}

/** Standing alone, `a:b` and `-a` need the quotes that a value can do without. */
function formatWord(word: string): string {
  const formatted = formatValue(word);
  return formatted === word && /^[-+]|:/.test(word) ? `"${word}"` : formatted;
}

export function formatMatches(count: number): string {
  return count === 1 ? '1 match' : `${count > 0 ? count.toLocaleString('en') : 'No'} matches`;
}
