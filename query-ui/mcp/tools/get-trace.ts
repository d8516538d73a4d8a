import { formatCount } from '../../../analysis/format';
import type { SpanNode, TraceTree } from '../../../analysis/tree';
import { badRequest } from '../../service/errors';
import { charCount, findingLine, headingLine, spanCounts, within } from '../format';
import { foldedOutline, type OutlinedTrace, plainOutline, SPAN_LEGEND } from '../outline';
import { defineTool, MAX_CHARS, nodesWithId, optionalText, TRACE_ID, wholeNumber } from './tool';

const FINDINGS_SHARE = 0.25;
/** Kept free for the lines that say what was left out, and that data is damaged. */
const LAST_LINE_CHARS = 300;

export const getTrace = defineTool({
  name: 'get_trace',
  title: 'Read a trace',
  description:
    "Shows a trace's findings and its spans as an indented tree, within max_chars. Failures and " +
    'the critical path (what the request waited for) are kept first; repeated calls and what ' +
    "does not fit are folded into lines that begin with …. get_span has a span's attributes.",
  takes: {
    trace_id: TRACE_ID,
    span_id: optionalText('Show only this span and those below it'),
    query: optionalText('Mark and keep the spans that match. Written as for search_traces'),
    from: wholeNumber(0, 10_000_000)
      .optional()
      .describe('List every span from this index on, unfolded. A folded line gives its index'),
    max_chars: MAX_CHARS,
  },
  async answer({ trace_id, span_id, query, from, max_chars }, { queries, context }) {
    const { tree, analysis, matches } = await queries.analyze(context, trace_id, query);
    const nodes = span_id ? subtreeOf(tree, nodesWithId(tree, span_id)[0]) : tree.nodes;
    const trace = { tree, analysis, matches, baseDepth: nodes[0].depth };

    const findings = span_id || from !== undefined ? [] : analysis.findings.map(findingLine);
    const head = [
      headingLine(tree, analysis.path.root),
      ...within(max_chars * FINDINGS_SHARE, findings, 'get_findings has all findings.'),
      ...(query ? [`The query matches ${formatCount(matches.size, 'span')}.`] : []),
      '',
      SPAN_LEGEND,
    ];
    const maxChars = max_chars - charCount(head) - LAST_LINE_CHARS;
    const body =
      from === undefined ? folded(trace, nodes, maxChars) : page(trace, nodes, from, maxChars);
    return within(max_chars, [...head, ...body], 'Raise max_chars.');
  },
});

function subtreeOf({ nodes }: TraceTree, { index, descendantCount }: SpanNode): SpanNode[] {
  return nodes.slice(index, index + descendantCount + 1);
}

function folded(
  trace: OutlinedTrace,
  nodes: readonly SpanNode[],
  maxChars: number,
): readonly string[] {
  const { lines, shown } = foldedOutline(trace, nodes, maxChars);
  if (shown.length === nodes.length) return lines;
  const failedIn = (some: readonly SpanNode[]): number =>
    some.filter(({ failed }) => failed).length;
  return [
    ...lines,
    `Folded: ${spanCounts(nodes.length - shown.length, failedIn(nodes) - failedIn(shown))}. ` +
      'To see them, pass the "from" of a folded line, a span_id for its subtree, a query, or a larger max_chars.',
  ];
}

function page(
  trace: OutlinedTrace,
  nodes: readonly SpanNode[],
  from: number,
  maxChars: number,
): readonly string[] {
  const rest = nodes.filter(({ index }) => index >= from);
  if (rest.length === 0) throw badRequest(`from must be at most ${nodes.at(-1)?.index}.`);
  const { lines, shown } = plainOutline(trace, rest, maxChars);
  const next = rest[shown.length];
  if (!next) return lines;
  return [
    ...lines,
    `… from=${next.index}: ${formatCount(rest.length - shown.length, 'more span')}`,
  ];
}
