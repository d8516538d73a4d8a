import { sumOf } from './aggregate';
import type { Analysis } from './analyze';
import type { CallPath } from './compare/call-paths';
import type { Comparison } from './compare/compare';
import type { Breakdown } from './measures/breakdown';
import type { Segment } from './measures/critical-path';
import { durationUsOf, pointerTo, type SpanPointer } from './span-facts';
import type { SpanNode, TraceTree } from './tree';

const MOST_ROWS = 100;
const MOST_SEGMENTS = 2000;
const MOST_PATHS = 2000;

interface TraceHeading {
  /** 32 hex digits. */
  readonly traceId: string;
  readonly startUs: number;
  /** From the earliest start to the latest end, which may be past the root's. */
  readonly durationUs: number;
  readonly spanCount: number;
  readonly errorCount: number;
  readonly root: SpanPointer & { readonly durationUs: number };
}

/** For each list that was cut, how many items it lost. */
type Omitted = Record<string, number>;

interface AnalysisReport
  extends TraceHeading,
    Breakdown,
    Pick<Analysis, 'findings' | 'failures' | 'repeats' | 'gaps'> {
  readonly criticalPath: readonly (Segment & { readonly spanId: string })[];
  readonly omitted: Omitted;
}

interface ComparisonReport extends Omit<Comparison, 'roots'> {
  readonly a: TraceHeading;
  readonly b: TraceHeading;
  /** Of the causes that were cut. With those listed, it adds up to `differenceUs`. */
  readonly otherDifferenceUs: number;
  readonly omitted: Omitted;
}

/** Plain JSON of a bounded size. */
export function analysisReport(tree: TraceTree, analysis: Analysis): AnalysisReport {
  const { cut, omitted } = listCutter();
  const longestFirst = analysis.path.segments.toSorted(
    (a, b) => b.endUs - b.startUs - (a.endUs - a.startUs),
  );
  return {
    ...headingOf(tree, analysis.path.root),
    findings: analysis.findings,
    criticalPath: cut('criticalPath', longestFirst, MOST_SEGMENTS)
      .sort((a, b) => a.startUs - b.startUs)
      .map((segment) => ({ ...segment, spanId: tree.nodes[segment.node].span.spanId })),
    services: cut('services', analysis.services),
    operations: cut('operations', analysis.operations),
    failures: cut('failures', analysis.failures),
    repeats: cut('repeats', analysis.repeats).map((repeat) => ({
      ...repeat,
      nodes: cut('repeats.nodes', repeat.nodes),
    })),
    gaps: cut('gaps', analysis.gaps),
    omitted,
  };
}

/** Plain JSON of a bounded size. */
export function comparisonReport(
  a: TraceTree,
  b: TraceTree,
  comparison: Comparison,
): ComparisonReport {
  const { cut, omitted } = listCutter();
  const causes = cut('causes', comparison.causes);
  const listedUs = sumOf(causes, (path: CallPath) => path.differenceUs);
  return {
    a: headingOf(a, comparison.roots.a),
    b: headingOf(b, comparison.roots.b),
    differenceUs: comparison.differenceUs,
    causes,
    otherDifferenceUs: comparison.differenceUs - listedUs,
    added: cut('added', comparison.added),
    removed: cut('removed', comparison.removed),
    paths: cut('paths', comparison.paths, MOST_PATHS),
    omitted,
  };
}

export function headingOf(tree: TraceTree, root: SpanNode): TraceHeading {
  return {
    traceId: tree.traceId.padStart(32, '0'),
    startUs: tree.startUs,
    durationUs: tree.durationUs,
    spanCount: tree.nodes.length,
    errorCount: sumOf(tree.nodes, ({ failed }) => Number(failed)),
    root: { ...pointerTo(root), durationUs: durationUsOf(root) },
  };
}

type Cut = <Item>(name: string, items: readonly Item[], most?: number) => Item[];

function listCutter(): { cut: Cut; omitted: Omitted } {
  const omitted: Omitted = {};
  const cut: Cut = (name, items, most = MOST_ROWS) => {
    if (items.length > most) omitted[name] = (omitted[name] ?? 0) + items.length - most;
    return items.slice(0, most);
  };
  return { cut, omitted };
}
