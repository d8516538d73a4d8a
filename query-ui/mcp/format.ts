import { sumOf } from '../../analysis/aggregate';
import { percent } from '../../analysis/explain/describe';
import type { Finding } from '../../analysis/findings';
import { formatCount, formatDuration } from '../../analysis/format';
import type { Figures } from '../../analysis/query-api/answers';
import { headingOf } from '../../analysis/reports';
import type { Named } from '../../analysis/span-facts';
import { spanKeysOf } from '../../analysis/span-keys';
import type { SpanNode, TraceTree } from '../../analysis/tree';
import { formatElapsedWithNote, timedOf } from '../../analysis/unfinished';
import { shortTraceId } from '../../proto/ids';

/** To the second, in UTC, in the form that a tool accepts. */
export function isoTime(epochUs: number): string {
  return `${new Date(epochUs / 1000).toISOString().slice(0, -5)}Z`;
}

export function spanCounts(spanCount: number, errorCount: number): string {
  const failed = errorCount > 0 ? `, ${errorCount.toLocaleString('en')} failed` : '';
  return formatCount(spanCount, 'span') + failed;
}

export function headingLine(tree: TraceTree, root: SpanNode): string {
  const heading = headingOf(tree, root);
  const { traceId, startUs, durationUs, spanCount, errorCount } = heading;
  const rootUs = heading.root.durationUs;
  const inAll =
    durationUs > rootUs * 1.05 ? ` (${formatDuration(durationUs)} to the last end)` : '';
  return (
    `Trace ${shortTraceId(traceId)} ${quoteNames(heading.root)} at ${isoTime(startUs)}: ` +
    `${formatElapsedWithNote({ ...timedOf(root), durationUs: rootUs })}${inAll}, ${spanCounts(spanCount, errorCount)}` +
    (tree.omittedSpanCount > 0 ? `; ${tree.omittedSpanCount} more were not read` : '')
  );
}

/** What the tools take as `span_id`, for the span that a result points to. */
export function spanIdAt(tree: TraceTree, { node }: { readonly node: number }): string {
  return spanKeysOf(tree).keyOf(tree.nodes[node]);
}

export function findingLine(tree: TraceTree, { kind, text, spans }: Finding): string {
  return `- ${kind} at span ${spanIdAt(tree, spans[0])}: ${enclose(text)}`;
}

export function figuresText({
  calls,
  errors,
  p50Us,
  p95Us,
  p99Us,
}: Omit<Figures, 'perSecond' | 'totalUs'>): string {
  if (calls === 0) return 'no calls';
  const failed = errors > 0 ? `, ${errors} failed (${percent({ count: errors, of: calls })})` : '';
  const [p50, p95, p99] = [p50Us, p95Us, p99Us].map((us) => formatDuration(us ?? 0));
  return `${formatCount(calls, 'call')}${failed}, p50 ${p50}, p95 ${p95}, p99 ${p99}`;
}

/** What would end the line, or what a model reads and the person beside it cannot see. */
const HIDDEN = /[\p{C}\p{Zl}\p{Zp}\p{Default_Ignorable_Code_Point}]/u;
const ESCAPES: Record<string, string | undefined> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };

/** A text from a span, as a JSON string with at most `maxLength` characters before the cut. */
export function quote(text: string, maxLength = 100): string {
  return `"${escapeText(text, maxLength, { '"': '\\"', '\\': '\\\\' })}"`;
}

/** A sentence or a query that has text from spans in it. Its own quotes stay as they are. */
export function enclose(text: string, maxLength = 600): string {
  return `«${escapeText(text, maxLength, { '«': '\\u00ab', '»': '\\u00bb' })}»`;
}

export function quoteNames({ service, operation }: Named): string {
  return `${quote(service, 60)} ${quote(operation)}`;
}

/** The length is measured after escaping, so that escapes cannot exceed it. */
function escapeText(text: string, maxLength: number, delimiters: Record<string, string>): string {
  let result = '';
  for (const character of text) {
    const next = delimiters[character] ?? visible(character);
    if (result.length + next.length > maxLength) return `${result}…`;
    result += next;
  }
  return result;
}

function visible(character: string): string {
  return HIDDEN.test(character) ? (ESCAPES[character] ?? unicodeEscape(character)) : character;
}

function unicodeEscape(character: string): string {
  return character.replace(
    /./gs,
    (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** The limit for any answer. Agents reject or truncate what is much longer. */
export const MAX_ANSWER_CHARS = 40_000;

/** Counts the line breaks too. */
export function charCount(lines: readonly string[]): number {
  return sumOf(lines, (line) => line.length + 1);
}

/** The first lines that fit, and then one that says how many did not, and what to do. */
export function within(maxChars: number, lines: readonly string[], advice = ''): string[] {
  if (charCount(lines) <= maxChars) return [...lines];
  const rest = (count: number): string =>
    `… and ${formatCount(count, 'more line')}. ${advice}`.trimEnd();
  const count = countFitting(maxChars - charCount([rest(lines.length)]), lines);
  return [...lines.slice(0, count), rest(lines.length - count)];
}

/** How many of the first lines fit. */
export function countFitting(maxChars: number, lines: readonly string[]): number {
  let charsLeft = maxChars;
  const count = lines.findIndex((line) => {
    charsLeft -= line.length + 1;
    return charsLeft < 0;
  });
  return count < 0 ? lines.length : count;
}

/** Of a list in an answer, unless its tool has a limit of its own. */
export const MAX_ROWS = 8;

/** A title and a line for each of the first items. With no items, nothing. */
export function section<Item>(
  title: string,
  items: readonly Item[],
  lineOf: (item: Item) => string,
  most = MAX_ROWS,
  advice = '',
): string[] {
  if (items.length === 0) return [];
  const rest = `… and ${(items.length - most).toLocaleString('en')} more. ${advice}`.trimEnd();
  return ['', title, ...items.slice(0, most).map(lineOf), ...(items.length > most ? [rest] : [])];
}
