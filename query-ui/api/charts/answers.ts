import type { NodeType } from '../../../analysis/graph/chart-types';

/** The durations are null without calls. */
export interface Figures {
  readonly calls: number;
  readonly errors: number;
  readonly perSecond: number;
  readonly p50Us: number | null;
  readonly p95Us: number | null;
  readonly p99Us: number | null;
}

export interface GraphAnswer {
  /** The window that was asked for, widened to whole minutes. */
  readonly startUs: number;
  readonly endUs: number;
  readonly nodes: readonly GraphAnswerNode[];
  readonly edges: readonly GraphAnswerEdge[];
}

export interface GraphAnswerNode {
  readonly name: string;
  readonly type: NodeType;
  /** A service's own spans, of every kind. The other types have none. */
  readonly spanCount: number;
  readonly errorCount: number;
}

export interface GraphAnswerEdge extends Figures {
  readonly from: string;
  readonly fromType: NodeType;
  readonly to: string;
  readonly toType: NodeType;
}

export interface ChartsAnswer {
  /** Point `n` covers `stepUs` from `startUs + n * stepUs`. */
  readonly startUs: number;
  readonly stepUs: number;
  readonly pointCount: number;
  readonly series: readonly ChartSeries[];
  readonly seriesLeftOut: number;
}

export interface ChartSeries {
  readonly service: string;
  readonly operation?: string;
  readonly total: Figures;
  readonly points: { readonly [Name in keyof Figures]: readonly Figures[Name][] };
}
