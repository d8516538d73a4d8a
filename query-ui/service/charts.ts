import { compare } from '../../analysis/adjusters/span-lists';
import { capNotes } from '../../analysis/graph/cap-notes';
import {
  type CallStats,
  type Edge,
  MINUTE_US,
  type Minutes,
  type NodeType,
  OTHERS,
  USUAL_QUANTILES,
} from '../../analysis/graph/chart-types';
import type {
  ChartsAnswer,
  Figures,
  GraphAnswer,
  GraphAnswerNode,
} from '../../analysis/query-api/answers';
import type { SpanKind } from '../../proto/span';
import { badRequest } from './errors';
import type { QueryScope, TimeRange } from './request-context';

const DAY_MINUTES = 24 * 60;
const DEFAULT_MINUTES = 60;
const DEFAULT_SERIES = 100;
const DEFAULT_MAX_POINTS = 200;
const MAX_SERIES = 1000;
/** Those that have no edge. */
const MAX_LONE_SERVICES = 2000;
/** More than the ends of all edges. */
const MAX_COUNTED_SERVICES = 50_000;
const MAX_POINTS = 11_000;
/** Of all series together. */
const MAX_VALUES = 300_000;
const LAST_MINUTE = Math.floor(Number.MAX_SAFE_INTEGER / MINUTE_US);
/** These align with the clock, and with the store's rollups. */
const STEPS_MINUTES = [1, 2, 5, 10, 30, 60, 120, 360, 720];
/** A rate over the first few seconds of a minute would be mostly noise. */
const MIN_RATE_SECONDS = 10;

export interface ChartsRequest extends TimeRange {
  readonly by?: 'service' | 'operation';
  readonly services?: readonly string[];
  readonly operation?: string;
  readonly kinds?: readonly SpanKind[];
  readonly stepUs?: number;
  /** The most series. */
  readonly limit?: number;
}

export async function charts(
  { reader, options }: QueryScope,
  request: ChartsRequest,
): Promise<ChartsAnswer> {
  const { by, services, operation, kinds, stepUs, limit = DEFAULT_SERIES } = request;
  const range = minutesOf(request);
  const stepMinutes = stepUs
    ? Math.ceil(stepUs / MINUTE_US)
    : roundStepMinutes((range.toMinute - range.fromMinute) / DEFAULT_MAX_POINTS);
  const fromMinute = range.fromMinute - (range.fromMinute % stepMinutes);
  const pointCount = Math.ceil((range.toMinute - fromMinute) / stepMinutes);
  const { series, seriesLeftOut, spansInOthers } = await reader.chart(
    {
      services,
      operation,
      kinds,
      byOperation: by === 'operation' || operation !== undefined,
      firstEnd: fromMinute + stepMinutes,
      stepMinutes,
      windowMinutes: stepMinutes,
      pointCount,
      quantiles: USUAL_QUANTILES,
      maxSeries: Math.min(limit, maxSeriesFor(pointCount)),
    },
    options,
  );

  const steps = (first: number, count: number): Minutes => ({
    fromMinute: fromMinute + first * stepMinutes,
    toMinute: fromMinute + (first + count) * stepMinutes,
  });
  return {
    startUs: fromMinute * MINUTE_US,
    stepUs: stepMinutes * MINUTE_US,
    pointCount,
    series: series.map(({ service, operation, total, calls, errors, quantilesUs }) => {
      // JSON encodes NaN as null.
      const [p50Us, p95Us, p99Us] = quantilesUs.map((values) => Array.from(values));
      const points = {
        calls: Array.from(calls),
        errors: Array.from(errors),
        perSecond: Array.from(calls, (count, point) => perSecond(count, steps(point, 1))),
        p50Us,
        p95Us,
        p99Us,
      };
      return { service, operation, total: figuresOf(total, steps(0, pointCount)), points };
    }),
    seriesLeftOut,
    spansInOthers,
  };
}

/** The whole minutes that a time range touches. By default it ends now. */
export function minutesOf(range: TimeRange, defaultMinutes = DEFAULT_MINUTES): Minutes {
  const { endUs = Date.now() * 1000, startUs = endUs - defaultMinutes * MINUTE_US } = range;
  if (startUs > endUs) throw badRequest('start must not be after end');
  return { fromMinute: minuteOf(startUs), toMinute: minuteOf(endUs) + 1 };
}

export function minuteOf(timeUs: number): number {
  return Math.max(0, Math.min(LAST_MINUTE, Math.floor(timeUs / MINUTE_US)));
}

export function roundStepMinutes(min: number): number {
  return STEPS_MINUTES.find((step) => step >= min) ?? Math.ceil(min / DAY_MINUTES) * DAY_MINUTES;
}

/** How many series of this length an answer may have. */
export function maxSeriesFor(pointCount: number): number {
  if (pointCount <= MAX_POINTS) return Math.min(MAX_SERIES, Math.floor(MAX_VALUES / pointCount));
  throw badRequest(`that would be ${pointCount} points, and the most is ${MAX_POINTS}; raise step`);
}

function figuresOf({ calls, errors, quantilesUs }: CallStats, minutes: Minutes): Figures {
  const [p50Us = null, p95Us = null, p99Us = null] = quantilesUs;
  return { calls, errors, perSecond: perSecond(calls, minutes), p50Us, p95Us, p99Us };
}

/** If the time range has not ended yet, only the part that has passed counts. */
function perSecond(calls: number, { fromMinute, toMinute }: Minutes): number {
  if (calls === 0) return 0;
  const [fromUs, toUs, nowUs] = [fromMinute * MINUTE_US, toMinute * MINUTE_US, Date.now() * 1000];
  const seconds = ((nowUs >= fromUs && nowUs < toUs ? nowUs : toUs) - fromUs) / 1e6;
  return Number((calls / Math.max(MIN_RATE_SECONDS, seconds)).toPrecision(4));
}

/** By default it covers the last day. */
export interface GraphRequest extends TimeRange {
  /** Keeps only the calls to and from this node. */
  readonly service?: string;
}

/** Jaeger's form of an edge, which identifies nodes by name alone. */
interface Dependency {
  readonly parent: string;
  readonly child: string;
  callCount: number;
}

export interface Dependencies {
  readonly links: Dependency[];
  readonly warnings: string[];
}

export async function graph(
  { reader, options }: QueryScope,
  { service, ...range }: GraphRequest,
): Promise<GraphAnswer> {
  const minutes = minutesOf(range, DAY_MINUTES);
  const allEdges = await reader.graph(minutes, options);
  const edges = edgesOf(service, allEdges);
  const { series, seriesLeftOut, spansInOthers } = await reader.chart(
    {
      byOperation: false,
      firstEnd: minutes.toMinute,
      stepMinutes: 1,
      windowMinutes: minutes.toMinute - minutes.fromMinute,
      pointCount: 1,
      quantiles: [],
      maxSeries: MAX_COUNTED_SERVICES,
    },
    options,
  );

  const nodes = new Map<string, GraphAnswerNode>();
  const setNode = (name: string, type: NodeType, spanCount = 0, errorCount = 0): unknown =>
    nodes.set(`${type} ${name}`, { name, type, spanCount, errorCount });
  for (const edge of edges) {
    setNode(edge.from, edge.fromType);
    setNode(edge.to, edge.toType);
  }
  let loneCount = 0;
  for (const { service: name, total } of series) {
    const isShown =
      nodes.has(`service ${name}`) ||
      (service ? name === service : ++loneCount <= MAX_LONE_SERVICES);
    if (isShown) setNode(name, 'service', total.calls, total.errors);
  }
  return {
    startUs: minutes.fromMinute * MINUTE_US,
    endUs: minutes.toMinute * MINUTE_US,
    nodes: [...nodes.values()].sort((a, b) => compare(a.name, b.name)),
    edges: edges.map((edge) => {
      const { calls, errors, quantilesUs, ...ends } = edge;
      return { ...ends, ...figuresOf(edge, minutes) };
    }),
    servicesLeftOut: service ? 0 : seriesLeftOut + Math.max(0, loneCount - MAX_LONE_SERVICES),
    spansInOthers,
    callsInOthers: callsInOthersOf(allEdges),
  };
}

export async function dependencies(
  { reader, options }: QueryScope,
  { service, ...range }: GraphRequest,
): Promise<Dependencies> {
  const edges = await reader.graph(minutesOf(range, DAY_MINUTES), options);
  const links: Dependency[] = [];
  for (const { from, to, calls } of edgesOf(service, edges)) {
    const last = links.at(-1);
    if (last?.parent === from && last.child === to) last.callCount += calls;
    else links.push({ parent: from, child: to, callCount: calls });
  }
  return { links, warnings: capNotes({ callsInOthers: callsInOthersOf(edges) }) };
}

function callsInOthersOf(edges: Edge[]): number {
  return edgesOf(OTHERS, edges).reduce((sum, { calls }) => sum + calls, 0);
}

function edgesOf(name: string | undefined, edges: Edge[]): Edge[] {
  return name ? edges.filter(({ from, to }) => from === name || to === name) : edges;
}
