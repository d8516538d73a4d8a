import {
  type Chart,
  type ChartQuery,
  type EnvironmentGaps,
  OTHERS,
  type Series,
} from '../../analysis/graph/chart-types';
import type { SpanKind } from '../../proto/span';
import { keepBusiest } from './busiest';
import { type PackedCell, UNKNOWN_ENVIRONMENT } from './cell-format';
import { Histogram } from './histogram';

/** One service's cells for an interval that does not cross the edge of a window. */
export interface TimedCells {
  readonly minute: number;
  readonly service: string;
  readonly cells: readonly PackedCell[];
}

/** The most series whose calls are counted for ranking. Past this, the quieter half is forgotten. */
const MAX_RANKED = 100_000;

/**
 * @param read gives the cells in order of time, of the query's services and of `OTHERS`. It is called
 * again if there are too many series.
 */
export function buildChart(query: ChartQuery, read: () => Iterable<TimedCells>): Chart {
  const calls = new Map<string, number>();
  let seriesCount = 0;
  const first = sweep(query, read(), (key, cell, lines) => {
    if (calls.size > MAX_RANKED) keepBusiest(calls, MAX_RANKED / 2, (count) => count);
    calls.set(key, (calls.get(key) ?? 0) + cell.calls);
    seriesCount = Math.max(seriesCount, calls.size);
    return lines.has(key) || lines.size < query.maxSeries;
  });
  if (seriesCount <= query.maxSeries) return { ...first, seriesLeftOut: 0 };
  const ranked = [...calls].sort(([keyA, a], [keyB, b]) => b - a || (keyA < keyB ? -1 : 1));
  const chosen = new Set(ranked.slice(0, query.maxSeries).map(([key]) => key));
  const second = sweep(query, read(), (key) => chosen.has(key));
  return { ...second, seriesLeftOut: seriesCount - chosen.size };
}

function sweep(
  query: ChartQuery,
  lists: Iterable<TimedCells>,
  isChosen: (key: string, cell: PackedCell, lines: ReadonlyMap<string, Line>) => boolean,
): Omit<Chart, 'seriesLeftOut'> {
  const { firstEnd, stepMinutes, windowMinutes, environment } = query;
  const gaps = { spansBeforeUpgrade: 0, spansInOthers: 0 };
  const lines = new Map<string, Line>();
  let spansInOthers = 0;
  for (const { minute, service, cells } of lists) {
    const isAskedFor = query.services?.includes(service) ?? true;
    const isBetweenWindows = (minute - firstEnd + windowMinutes) % stepMinutes >= windowMinutes;
    if (isBetweenWindows || (!isAskedFor && service !== OTHERS)) continue;
    for (const cell of cells) {
      if (query.kinds && !query.kinds.includes(cell.variant as SpanKind)) continue;
      const isOthers = service === OTHERS || cell.name === OTHERS;
      const isWanted = isAskedFor && (query.operation ?? cell.name) === cell.name;
      if (environment !== undefined && cell.environment !== environment) {
        if (!isWanted && !isOthers) continue;
        if (cell.environment === UNKNOWN_ENVIRONMENT) gaps.spansBeforeUpgrade += cell.calls;
        if (cell.environment === OTHERS) gaps.spansInOthers += cell.calls;
        continue;
      }
      if (isOthers) spansInOthers += cell.calls;
      if (!isWanted) continue;
      const owner = query.acrossServices ? '' : service;
      const name = query.byOperation ? `${owner.length} ${owner}${cell.name}` : owner;
      const key = query.byKind ? name + cell.variant : name;
      if (!isChosen(key, cell, lines)) continue;
      const line = lines.get(key) ?? new Line(query, owner, cell.name, cell.variant as SpanKind);
      lines.set(key, line);
      line.add(minute, cell);
    }
  }
  const series = [...lines]
    .map(([key, line]) => ({ key, series: line.finish() }))
    .sort((a, b) => b.series.total.calls - a.series.total.calls || (a.key < b.key ? -1 : 1))
    .map((each) => each.series);
  return { series, spansInOthers, ...gapsIfAny(gaps) };
}

export function gapsIfAny(environmentGaps: EnvironmentGaps): Pick<Chart, 'environmentGaps'> {
  return Object.values(environmentGaps).some(Boolean) ? { environmentGaps } : {};
}

interface Totals {
  calls: number;
  errors: number;
  totalUs: number;
  /** It takes 10 kB, so a query for no quantiles has none, and may ask for many series. */
  readonly durations: Histogram | undefined;
}

/** Builds one series by sliding a window over its cells. */
class Line {
  readonly #points: Pick<Series, 'calls' | 'errors' | 'totalUs' | 'quantilesUs'>;
  readonly #all: Totals;
  readonly #window: Totals;
  readonly #inWindow: { minute: number; cell: PackedCell }[] = [];
  #point = 0;

  constructor(
    private readonly query: ChartQuery,
    private readonly service: string,
    private readonly operation: string,
    private readonly kind: SpanKind,
  ) {
    const zeros = (): Float64Array => new Float64Array(query.pointCount);
    const quantilesUs = query.quantiles.map(() => zeros().fill(Number.NaN));
    this.#points = { calls: zeros(), errors: zeros(), totalUs: zeros(), quantilesUs };
    [this.#all, this.#window] = [0, 1].map(() => ({
      calls: 0,
      errors: 0,
      totalUs: 0,
      durations: quantilesUs.length > 0 ? new Histogram() : undefined,
    }));
  }

  add(minute: number, cell: PackedCell): void {
    while (this.#windowEnd <= minute) this.#takePoint();
    this.#inWindow.push({ minute, cell });
    for (const sum of [this.#all, this.#window]) {
      sum.calls += cell.calls;
      sum.errors += cell.errors;
      sum.totalUs += cell.totalUs;
      sum.durations?.addPacked(cell);
    }
  }

  finish(): Series {
    const { byOperation, pointCount, quantiles } = this.query;
    while (this.#point < pointCount) this.#takePoint();
    const { calls, errors, totalUs, durations } = this.#all;
    const quantilesUs =
      calls > 0 && durations ? quantiles.map((share) => durations.quantileUs(share, calls)) : [];
    return {
      service: this.service,
      ...(byOperation ? { operation: this.operation } : {}),
      ...(this.query.byKind ? { kind: this.kind } : {}),
      total: { calls, errors, totalUs, quantilesUs },
      ...this.#points,
    };
  }

  get #windowEnd(): number {
    return this.query.firstEnd + this.#point * this.query.stepMinutes;
  }

  #takePoint(): void {
    const point = this.#point++;
    const window = this.#window;
    if (window.calls === 0) return;
    this.#points.calls[point] = window.calls;
    this.#points.errors[point] = window.errors;
    this.#points.totalUs[point] = window.totalUs;
    this.query.quantiles.forEach((share, index) => {
      this.#points.quantilesUs[index][point] =
        window.durations?.quantileUs(share, window.calls) ?? Number.NaN;
    });
    const nextStart = this.#windowEnd - this.query.windowMinutes;
    const staying = this.#inWindow.findIndex(({ minute }) => minute >= nextStart);
    const leaving = this.#inWindow.splice(0, staying < 0 ? this.#inWindow.length : staying);
    for (const { cell } of leaving) {
      window.calls -= cell.calls;
      window.errors -= cell.errors;
      window.totalUs -= cell.totalUs;
      if (staying >= 0) window.durations?.addPacked(cell, -1);
    }
    if (staying >= 0) return;
    window.durations?.clear();
    window.totalUs = 0; // past 2^53, subtracting leaves a remainder
  }
}
