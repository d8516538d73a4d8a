import type { TraceHeadline } from '../query-language/trace-summary';
import { sumOf } from './aggregate';
import type { Analysis } from './analyze';
import type { Comparison } from './compare/compare';
import type { Breakdown } from './measures/breakdown';
import type { Segment } from './measures/critical-path';
import { durationUsOf, pointerTo, type SpanPointer } from './span-facts';
import type { SpanNode, TraceTree } from './tree';

const MAX_ROWS = 100;
const MAX_SEGMENTS = 2000;
const MAX_PATHS = 2000;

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

/** The first items of a list. Those that are left out are counted in `omitted`, under its name. */
function truncate<Item>(omitted: Omitted, name: string, items: readonly Item[], most = MAX_ROWS) {
  if (items.length > most) omitted[name] = (omitted[name] ?? 0) + items.length - most;
  return items.slice(0, most);
}

/** Plain JSON of a bounded size. */
export function analysisReport(tree: TraceTree, analysis: Analysis): AnalysisReport {
  const omitted: Omitted = {};
  const longestFirst = analysis.path.segments.toSorted(
    (a, b) => b.endUs - b.startUs - (a.endUs - a.startUs),
  );
  return {
    ...headingOf(tree, analysis.path.root),
    findings: analysis.findings,
    criticalPath: truncate(omitted, 'criticalPath', longestFirst, MAX_SEGMENTS)
      .sort((a, b) => a.startUs - b.startUs)
      .map((segment) => ({ ...segment, spanId: tree.nodes[segment.node].span.spanId })),
    services: truncate(omitted, 'services', analysis.services),
    operations: truncate(omitted, 'operations', analysis.operations),
    failures: truncate(omitted, 'failures', analysis.failures),
    repeats: truncate(omitted, 'repeats', analysis.repeats).map((repeat) => ({
      ...repeat,
      nodes: truncate(omitted, 'repeats.nodes', repeat.nodes),
    })),
    gaps: truncate(omitted, 'gaps', analysis.gaps),
    omitted,
  };
}

/** Plain JSON of a bounded size. */
export function comparisonReport(
  a: TraceTree,
  b: TraceTree,
  comparison: Comparison,
): ComparisonReport {
  const omitted: Omitted = {};
  const causes = truncate(omitted, 'causes', comparison.causes);
  const listedUs = sumOf(causes, (path) => path.differenceUs);
  return {
    a: headingOf(a, comparison.roots.a),
    b: headingOf(b, comparison.roots.b),
    differenceUs: comparison.differenceUs,
    causes,
    otherDifferenceUs: comparison.differenceUs - listedUs,
    added: truncate(omitted, 'added', comparison.added),
    removed: truncate(omitted, 'removed', comparison.removed),
    paths: truncate(omitted, 'paths', comparison.paths, MAX_PATHS),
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

interface TreeSummary extends TraceHeadline {
  /** In order of first appearance in the tree. */
  readonly services: readonly string[];
}

/** @param tree with at least one span */
export function summarize({ traceId, nodes, startUs, durationUs }: TraceTree): TreeSummary {
  return {
    traceId,
    rootService: nodes[0].service,
    rootOperation: nodes[0].span.name,
    startUs,
    durationUs,
    spanCount: nodes.length,
    errorCount: nodes.filter((node) => node.failed).length,
    services: [...new Set(nodes.map((node) => node.service))],
  };
}
