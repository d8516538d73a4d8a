import { sumOf } from '../../../analysis/aggregate';
import type { Analysis } from '../../../analysis/analyze';
import { type Finding, label } from '../../../analysis/findings/finding';
import { formatDuration, formatShare } from '../../../analysis/format';
import { durationUsOf, pointerTo } from '../../../analysis/span-facts';
import type { TraceTree } from '../../../analysis/tree';

const MOST_NAMED = 2;

/** The analysis tells only of what stands out. The page says where the time went in any trace. */
export function withTimeFinding(tree: TraceTree, analysis: Analysis): readonly Finding[] {
  const { findings, operations, path } = analysis;
  const rootUs = durationUsOf(path.root);
  const isTold =
    findings.some(({ kind }) => kind === 'bottleneck') ||
    sumOf(findings, ({ costUs = 0 }) => costUs) >= rootUs / 2;
  if (isTold || operations.length === 1) return findings;

  const heaviest = operations
    .filter(({ criticalUs }) => criticalUs > 0)
    .sort((a, b) => b.criticalUs - a.criticalUs)
    .slice(0, MOST_NAMED);
  const parts = heaviest.map(
    (each) =>
      `${formatDuration(each.criticalUs)} (${formatShare(each.criticalShare)}) for ${label(each)}`,
  );
  // Work that nobody waited for can go on long after the root, of which the shares are.
  const whole = rootUs < tree.durationUs * 0.9 ? ` of the root's ${formatDuration(rootUs)}` : '';
  const text = `Most self time on the critical path${whole}: ${parts.join(', then ')}.`;
  const spans = heaviest.map(({ node }) => pointerTo(tree.nodes[node]));
  return spans.length > 0 ? [...findings, { kind: 'bottleneck', text, spans }] : findings;
}
