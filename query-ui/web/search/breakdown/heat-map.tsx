import type { JSX } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { formatCount, formatDuration } from '../../../../analysis/format';
import { DURATION_RANGES_US, durationRangeOf } from '../../../../analysis/graph/breakdown-types';
import type { ChartSeries, ChartsAnswer } from '../../../../analysis/query-api/answers';
import { formatInterval } from '../../monitor/charts/format-interval';
import { intervalOf } from '../../monitor/charts/use-plot';
import { tracesSearchPath } from '../../monitor/trace-searches';
import { navigate } from '../../navigation/history';
import { formatTimestamp } from '../../time/zone';

interface Cell {
  /** From the longest durations down. */
  readonly row: number;
  readonly point: number;
}

interface Grid {
  readonly rows: readonly { readonly fromUs: number; readonly series?: ChartSeries }[];
  /** Those that have a span, by time. */
  readonly cells: readonly (Cell & { readonly count: number })[];
  readonly most: number;
}

const SHADES = 6;
const MAX_LABELS = 6;
/** A cell can be smaller than a finger, so a click this near to one counts. */
const REACH_PX = 12;

/** Spans by time and duration. The answer is grouped by `duration` alone, and has a series. */
export function HeatMap({ answer }: { answer: ChartsAnswer }): JSX.Element {
  const { pointCount, startUs, endUs } = answer;
  const grid = useMemo(() => gridOf(answer), [answer]);
  const paths = useMemo(() => pathsOf(grid), [grid]);
  const { rows, cells, most } = grid;
  const [wanted, setCursor] = useState<Cell>();
  const cursor = cells.find(({ row, point }) => row === wanted?.row && point === wanted.point);

  function open(cell: Cell | undefined): void {
    const query = cell && rows[cell.row].series?.query;
    if (cell && query) navigate(tracesSearchPath(query, intervalOf(answer, cell.point), 'all'));
  }
  function cellAt({ clientX, clientY, currentTarget }: JSX.TargetedMouseEvent<Element>) {
    const { left, top, width, height } = currentTarget.getBoundingClientRect();
    const outside = (px: number, index: number, size: number): number =>
      Math.max(0, index * size - px, px - (index + 1) * size);
    return nearest(cells, REACH_PX, ({ row, point }) =>
      Math.hypot(
        outside(clientX - left, point, width / pointCount),
        outside(clientY - top, row, height / rows.length),
      ),
    );
  }
  function onKeyDown(event: KeyboardEvent): void {
    if (event.altKey || event.metaKey || event.ctrlKey) return;
    if (event.key === 'Enter') open(cursor);
    else if (/^(?:Arrow|Home$|End$)/.test(event.key)) setCursor(afterKey(event.key, cells, cursor));
    else return;
    event.preventDefault();
  }

  const reading = cursor
    ? `${formatCount(cursor.count, 'span')} · ${rows[cursor.row].series?.group.duration} · ${formatInterval(intervalOf(answer, cursor.point))}`
    : `Up to ${formatCount(most, 'span')} in a cell`;
  const labelEvery = Math.ceil(rows.length / MAX_LABELS);
  return (
    <section class="card monitor-chart heat-map" aria-label="Latency heat map">
      <header>
        <h2>Latency</h2>
        <span class="quiet one-line">{reading}</span>
      </header>
      <div class="heat-grid">
        <div class="heat-durations quiet" aria-hidden="true">
          {rows.map(
            ({ fromUs }, row) =>
              (rows.length - 1 - row) % labelEvery === 0 && (
                <span key={fromUs} style={{ top: `${(100 * (row + 1)) / rows.length}%` }}>
                  {formatDuration(fromUs)}
                </span>
              ),
          )}
        </div>
        <div
          class={cursor ? 'heat-cells leads-on' : 'heat-cells'}
          role="slider"
          tabIndex={0}
          aria-label="Spans by time and duration. Enter shows the traces."
          aria-valuemin={0}
          aria-valuemax={pointCount - 1}
          aria-valuenow={cursor?.point ?? pointCount - 1}
          aria-valuetext={reading}
          onKeyDown={onKeyDown}
          onFocus={({ currentTarget }) => {
            if (currentTarget.matches(':focus-visible')) setCursor(afterKey('End', cells));
          }}
          onBlur={() => setCursor(undefined)}
          onMouseMove={(event) => setCursor(cellAt(event))}
          onMouseLeave={() => setCursor(undefined)}
          onClick={(event) => open(cellAt(event))}
        >
          <svg
            viewBox={`0 0 ${pointCount} ${rows.length}`}
            preserveAspectRatio="none"
            aria-hidden="true"
          >
            {paths.map((path, shade) => (
              <path key={shade} d={path} fill-opacity={0.25 + (0.75 * shade) / (SHADES - 1)} />
            ))}
            {cursor && <rect x={cursor.point} y={cursor.row} width={1} height={1} />}
          </svg>
        </div>
        <div class="heat-times quiet" aria-hidden="true">
          {[startUs, endUs + 1].map((us) => (
            <span key={us}>{formatTimestamp(us).slice(0, -':00'.length)}</span>
          ))}
        </div>
      </div>
    </section>
  );
}

function gridOf({ series, pointCount }: ChartsAnswer): Grid {
  const ranges = series.map(({ durations }) => durationRangeOf(durations?.fromUs ?? 0));
  const rows = DURATION_RANGES_US.map((fromUs, range) => ({
    fromUs,
    series: series[ranges.indexOf(range)] as ChartSeries | undefined,
  }))
    .slice(Math.min(...ranges), Math.max(...ranges) + 1)
    .reverse();
  const cells = Array.from({ length: pointCount }, (_, point) =>
    rows.map((each, row) => ({ row, point, count: each.series?.points.calls[point] ?? 0 })),
  )
    .flat()
    .filter(({ count }) => count > 0);
  return { rows, cells, most: cells.reduce((most, { count }) => Math.max(most, count), 1) };
}

/** One path for each shade. The scale is logarithmic, so that a lone slow span is seen. */
function pathsOf({ cells, most }: Grid): string[] {
  const paths = new Array<string>(SHADES).fill('');
  for (const { row, point, count } of cells) {
    const share = most === 1 ? 1 : Math.log(count) / Math.log(most);
    paths[Math.round(share * (SHADES - 1))] += `M${point} ${row}h1v1h-1z`;
  }
  return paths;
}

function nearest(
  cells: readonly Cell[],
  reach: number,
  distanceOf: (cell: Cell) => number,
): Cell | undefined {
  let best: Cell | undefined;
  let least = reach;
  for (const cell of cells) {
    const distance = distanceOf(cell);
    if (distance < least) [best, least] = [cell, distance];
  }
  return best;
}

/** Steps over empty cells. */
function afterKey(key: string, cells: readonly Cell[], from?: Cell): Cell | undefined {
  if (key === 'Home') return cells[0];
  if (key === 'End' || !from) return cells.find(({ point }) => point === cells.at(-1)?.point);
  const sign = key === 'ArrowLeft' || key === 'ArrowUp' ? -1 : 1;
  const isSideways = key === 'ArrowLeft' || key === 'ArrowRight';
  const next = nearest(cells, Number.POSITIVE_INFINITY, ({ row, point }) => {
    const [later, lower] = [sign * (point - from.point), sign * (row - from.row)];
    if (isSideways && later > 0) return later * DURATION_RANGES_US.length + Math.abs(lower);
    return !isSideways && later === 0 && lower > 0 ? lower : Number.POSITIVE_INFINITY;
  });
  return next ?? from;
}
