import { sumOf } from '../../analysis/aggregate';
import type { Analysis } from '../../analysis/analyze';
import { type Finding, label } from '../../analysis/findings/finding';
import { formatDuration, formatShare } from '../../analysis/format';
import { durationUsOf, pointerTo } from '../../analysis/span-facts';
import type { TraceTree } from '../../analysis/tree';

const MOST_NAMED = 2;

/** The analysis tells only of what stands out. The page says where the time went in any trace. */
export function withTimeFinding({ nodes }: TraceTree, analysis: Analysis): readonly Finding[] {
  const { findings, operations, path } = analysis;
  const isTold =
    findings.some(({ kind }) => kind === 'bottleneck') ||
    sumOf(findings, ({ costUs = 0 }) => costUs) >= durationUsOf(path.root) / 2;
  if (isTold || operations.length === 1) return findings;

  const heaviest = operations
    .filter(({ criticalUs }) => criticalUs > 0)
    .sort((a, b) => b.criticalUs - a.criticalUs)
    .slice(0, MOST_NAMED);
  const parts = heaviest.map(
    (each) =>
      `${label(each)} takes ${formatDuration(each.criticalUs)} (${formatShare(each.criticalShare)})`,
  );
  const text = `On the critical path, ${parts.join(', and ')}.`;
  const spans = heaviest.map(({ node }) => pointerTo(nodes[node]));
  return spans.length > 0 ? [...findings, { kind: 'bottleneck', text, spans }] : findings;
}
