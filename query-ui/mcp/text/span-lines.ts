import { groupBy, sumOf } from '../../../analysis/aggregate';
import type { Analysis } from '../../../analysis/analyze';
import { formatDuration } from '../../../analysis/format';
import { errorMessageOf } from '../../../analysis/measures/failures';
import {
  durationUsOf,
  nameOf,
  operationKey,
  statementOf,
  urlOf,
} from '../../../analysis/span-facts';
import type { SpanNode, TraceTree } from '../../../analysis/tree';
import { quote, quoteNames } from './quoting';
import { spanCounts } from './wording';

/** Below this, a line says its depth, so that a deep trace does not spend its budget on spaces. */
const MAX_INDENT = 16;
const MOST_FOLDED_NAMES = 2;
const DETACHMENT_NOTES = { orphan: 'parent missing', cycle: 'in a cycle' };

export const SPAN_LEGEND =
  'Each line: span id, service, operation, +start, duration. ' +
  '"critical" is its own time on the critical path.';

export interface Outlined {
  readonly tree: TraceTree;
  readonly analysis: Analysis;
  /** The ids of the spans that the caller asked for. */
  readonly matches: ReadonlySet<string>;
  /** The depth that is not indented. */
  readonly baseDepth: number;
}

export function spanLine({ tree, analysis, matches, baseDepth }: Outlined, node: SpanNode): string {
  const { span, failed, detached } = node;
  const criticalUs = analysis.path.ownUs[node.index];
  const message = failed && errorMessageOf(node);
  const target = statementOf(node) ?? urlOf(node);
  const parts = [
    `${span.spanId} ${quoteNames(nameOf(node))} +${formatDuration(node.startUs - tree.startUs)}`,
    formatDuration(node.durationUs),
    criticalUs > 0 && `critical ${formatDuration(criticalUs)}`,
    detached && DETACHMENT_NOTES[detached],
    matches.has(span.spanId) && 'MATCH',
    failed && `FAILED${message ? ` ${quote(message, 160)}` : ''}`,
    target && !span.name.includes(target) && quote(target),
  ];
  return indentOf(node.depth - baseDepth) + parts.filter(Boolean).join(', ');
}

/** Stands for spans that follow each other in the tree. */
export function foldLine({ analysis, baseDepth }: Outlined, nodes: readonly SpanNode[]): string {
  const depth = nodes.reduce((least, node) => Math.min(least, node.depth), nodes[0].depth);
  const errorCount = sumOf(nodes, ({ failed }) => Number(failed));
  const criticalUs = sumOf(nodes, ({ index }) => analysis.path.ownUs[index]);
  const critical = criticalUs > 0 ? `, critical ${formatDuration(criticalUs)}` : '';
  const kinds = groupBy(nodes, operationKey).sort((a, b) => b.length - a.length);
  const names = kinds.slice(0, MOST_FOLDED_NAMES).map((alike) => {
    const mean = formatDuration(sumOf(alike, durationUsOf) / alike.length);
    return `${alike.length} × ${quote(alike[0].span.name, 60)} (${alike.length > 1 ? 'mean ' : ''}${mean})`;
  });
  return (
    `${indentOf(depth - baseDepth)}… from=${nodes[0].index}: ` +
    `${spanCounts(nodes.length, errorCount)}${critical}: ` +
    `${names.join(', ')}${kinds.length > MOST_FOLDED_NAMES ? ' and others' : ''}`
  );
}

function indentOf(depth: number): string {
  return depth > MAX_INDENT ? `${' '.repeat(MAX_INDENT)}(depth ${depth}) ` : ' '.repeat(depth);
}
