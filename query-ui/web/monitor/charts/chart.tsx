import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { Deploy } from '../../../../analysis/deploys/regression-types';
import { clipped, formatCount } from '../../../../analysis/format';
import { type Shortcut, useShortcuts } from '../../keys/shortcuts';
import { navigate, navigateWith } from '../../navigation/history';
import { fixedRange } from '../../time/time-range';
import { NO_VALUE } from '../format-metrics';
import { tracesSearchPath } from '../trace-searches';
import { DeployMarks } from './deploy-marks';
import { formatInterval } from './format-interval';
import { countAt, type Line, type Measure } from './measures';
import { intervalOf, type PlotCursor, type Steps, usePlot } from './use-plot';
import './charts.css';

interface ChartCursor {
  point: number | undefined;
  onPoint: (point: number | undefined) => void;
}

/** Several charts may share one. */
export function useChartCursor({ startUs, stepUs, pointCount }: Steps): ChartCursor {
  // A time and not an index, so that it stays on its point when the range moves on.
  const [cursorUs, setCursorUs] = useState<number>();
  const point = cursorUs === undefined ? -1 : Math.floor((cursorUs - startUs) / stepUs);
  useShortcuts('In a chart', CHART_KEYS);
  return {
    point: point >= 0 && point < pointCount ? point : undefined,
    onPoint: (at) => setCursorUs(at === undefined ? at : startUs + at * stepUs),
  };
}

interface ChartProps extends ChartCursor {
  measure: Measure;
  steps: Steps;
  deploys: readonly Deploy[];
  /** Each line is of other spans, as of a service, and not another figure of the same ones. */
  areGroups: boolean;
}

export function Chart({
  measure,
  steps,
  deploys,
  areGroups,
  point,
  onPoint,
}: ChartProps): JSX.Element {
  const { title, lines, aspect } = measure;
  // Only the chart that is pointed at has a line chosen.
  const [line, setLine] = useState<number>();
  const cursor =
    point !== undefined && line !== undefined && lines[line] ? { point, line } : undefined;

  function moveTo(next: PlotCursor | undefined): void {
    onPoint(next?.point);
    setLine(next?.line);
  }
  function open(at: PlotCursor): void {
    const { query } = lines[at.line];
    if (query === null || countAt(measure, lines[at.line], at.point) === 0) return;
    navigate(tracesSearchPath(query, intervalOf(steps, at.point), aspect));
  }
  function zoom(first: number, last: number): void {
    const { startUs, endUs } = intervalOf(steps, first, last);
    moveTo(undefined);
    navigateWith(fixedRange(startUs, endUs - 1));
  }
  function onKeyDown(event: KeyboardEvent): void {
    if (event.altKey || event.metaKey || event.ctrlKey) return;
    const next = cursorAfterKey(event.key, measure, cursor);
    if (next) moveTo(next);
    else if (event.key === 'Enter' && cursor) open(cursor);
    else return;
    event.preventDefault();
  }
  const plot = usePlot({ measure, steps, point, onHover: moveTo, onClick: open, onDrag: zoom });

  function reading({ values, overall }: Line): string {
    const value = point === undefined ? overall : values[point];
    return value === null ? NO_VALUE : measure.format(value);
  }
  const count = cursor ? countAt(measure, lines[cursor.line], cursor.point) : 0;
  const when = point === undefined ? 'Whole range' : formatInterval(intervalOf(steps, point));
  const behind = cursor ? `${formatCount(count, aspect === 'failed' ? 'error' : 'call')} · ` : '';
  const isOneOfMany = areGroups && lines.length > 1;
  const spoken = (isOneOfMany && cursor ? [lines[cursor.line]] : lines).map(
    (each) => `${clipped(each.label)} ${reading(each)}`,
  );
  return (
    <section class="card monitor-chart" aria-label={title}>
      <header>
        <h2>{title}</h2>
        <span class="quiet one-line">{behind + when}</span>
      </header>
      <div class="chart-frame">
        {deploys.length > 0 && <DeployMarks deploys={deploys} steps={steps} />}
        <div
          ref={plot}
          class={count > 0 ? 'chart-plot leads-on' : 'chart-plot'}
          role="slider"
          tabIndex={0}
          aria-label={`${title} over time. Enter shows the traces.`}
          aria-valuemin={0}
          aria-valuemax={steps.pointCount - 1}
          aria-valuenow={point ?? steps.pointCount - 1}
          aria-valuetext={`${when}: ${spoken.join(', ')}`}
          onKeyDown={onKeyDown}
          onFocus={({ currentTarget }) => {
            if (currentTarget.matches(':focus-visible')) moveTo(cursorAfterKey('End', measure));
          }}
          onBlur={() => moveTo(undefined)}
        />
      </div>
      <dl class={areGroups ? 'readings of-services' : 'readings'}>
        {lines.map((each, at) => (
          <div key={each.label} class={isOneOfMany && count > 0 && at === line ? 'chosen' : ''}>
            <dt
              class={`service one-line${each.isDashed ? ' dashed' : ''}`}
              style={{ '--service': each.colour }}
            >
              {clipped(each.label)}
            </dt>
            <dd>{reading(each)}</dd>
          </div>
        ))}
      </dl>
    </section>
  );
}

const CHART_KEYS: Shortcut[] = [
  { keys: 'ArrowLeft ArrowRight', description: 'An earlier or a later point' },
  { keys: 'Home End', description: 'The first or the last point' },
  { keys: 'ArrowUp ArrowDown', description: 'Another line' },
  { keys: 'Enter', description: 'The traces behind the point' },
];

/** Steps over gaps. Undefined for a key that does not move the cursor. */
function cursorAfterKey(key: string, measure: Measure, from?: PlotCursor): PlotCursor | undefined {
  const { lines } = measure;
  const { point, line } = from ?? { point: lines[0].values.length - 1, line: 0 };
  const filled = lines[line].values.flatMap((value, at) => (value === null ? [] : at));
  const moves: Record<string, PlotCursor | undefined> = {
    ArrowLeft: { line, point: filled.findLast((at) => at < point) ?? point },
    ArrowRight: { line, point: filled.find((at) => at > point) ?? point },
    Home: { line, point: filled[0] ?? point },
    End: { line, point: filled.at(-1) ?? point },
    ArrowUp: { point, line: (line + lines.length - 1) % lines.length },
    ArrowDown: { point, line: (line + 1) % lines.length },
  };
  return moves[key];
}
