import { z } from 'zod';
import type { CallPath, PathSpans } from '../../../analysis/compare/call-paths';
import {
  alignmentNotes,
  formatDifference,
  summaryOfComparison,
} from '../../../analysis/compare/compare';
import { formatDuration } from '../../../analysis/format';
import type { TraceTree } from '../../../analysis/tree';
import { headingLine, quote, quoteNames, section, spanCounts, spanIdAt } from '../format';
import { defineTool } from './tool';

export const compareTracesTool = defineTool({
  name: 'compare_traces',
  title: 'Compare two traces',
  description:
    'Says how trace B differs from trace A: which calls account for the difference in duration, ' +
    'which were added or removed, and which fail in only one. Best for two traces of one ' +
    'endpoint, such as a quick and a slow one, or one from before a change and one from after.',
  takes: {
    trace_id_a: z.string().trim().describe('The baseline'),
    trace_id_b: z.string().trim().describe('The trace in question'),
  },
  async answer({ trace_id_a, trace_id_b }, { queries, context }) {
    const { a, b, comparison } = await queries.compare(context, trace_id_a, trace_id_b);
    const { roots, paths, causes, added, removed, isTruncated } = comparison;
    const pathLine = (path: CallPath): string => {
      const under =
        path.parent === undefined ? '' : ` under ${quote(paths[path.parent].operation)}`;
      return `${quoteNames(path)}${under}. A: ${callsText(a, path.a)}. B: ${callsText(b, path.b)}`;
    };
    const failing = paths.filter(
      (path) => !isTruncated && !path.a?.errorCount !== !path.b?.errorCount,
    );
    return [
      `A: ${headingLine(a, roots.a)}`,
      `B: ${headingLine(b, roots.b)}`,
      `${summaryOfComparison(comparison)}.`,
      ...alignmentNotes(comparison),
      ...section(
        'The difference in own time on the critical path, the largest first:',
        causes,
        (path) => `${formatDifference(path.differenceUs)} ${pathLine(path)}`,
      ),
      ...section('More calls in B:', added, pathLine),
      ...section('Fewer calls in B:', removed, pathLine),
      ...section('Failing in only one:', failing, pathLine),
    ];
  },
});

function callsText(tree: TraceTree, spans: PathSpans | undefined): string {
  if (!spans) return 'none';
  const { count, errorCount, totalUs, criticalUs, slowest } = spans;
  const times = `${formatDuration(totalUs)}, critical ${formatDuration(criticalUs)}`;
  return `${spanCounts(count, errorCount)}, ${times} (${count > 1 ? 'slowest ' : ''}${spanIdAt(tree, slowest)})`;
}
