import './valid-language';
import type { RefObject } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import uPlot from 'uplot';
import type { ChartsAnswer } from '../../../../analysis/query-api/answers';
import { useLatest } from '../../display/use-listener';
import { isUtc } from '../../time/zone';
import type { Interval } from '../trace-searches';
import { DAY_US } from './format-interval';
import { countAt, type Measure } from './measures';
import 'uplot/dist/uPlot.min.css';

export interface PlotCursor {
  readonly point: number;
  readonly line: number;
}

interface PlotProps {
  measure: Measure;
  steps: Steps;
  /** Where the cursor of all the charts is. */
  point: number | undefined;
  onHover: (cursor: PlotCursor | undefined) => void;
  onClick: (cursor: PlotCursor) => void;
  onDrag: (firstPoint: number, lastPoint: number) => void;
}

/** Keeps a uPlot in the element, at its size and in the system's theme. */
export function usePlot(props: PlotProps): RefObject<HTMLDivElement> {
  const { measure, steps, point } = props;
  const element = useRef<HTMLDivElement>(null);
  const plot = useRef<uPlot>();
  const latest = useLatest(props);
  const look = JSON.stringify([isUtc(), measure.title, measure.lines.map(({ colour }) => colour)]);

  useLayoutEffect(() => {
    const parent = element.current as HTMLElement;
    const size = () => ({ width: parent.clientWidth, height: parent.clientHeight });
    const options = { ...plotOptions(measure, isUtc()), ...size() };
    const made = new uPlot(options, plotData(measure, steps), parent);
    plot.current = made;
    followMouse(made, latest);

    const resizing = new ResizeObserver(() => made.setSize(size()));
    resizing.observe(parent);
    const theme = matchMedia('(prefers-color-scheme: dark)');
    theme.onchange = () => made.redraw(false);
    return () => {
      theme.onchange = null;
      resizing.disconnect();
      made.destroy();
    };
  }, [look]);

  useLayoutEffect(() => plot.current?.setData(plotData(measure, steps)), [measure]);

  useLayoutEffect(() => {
    const drawn = plot.current;
    // Under the mouse, uPlot moves the cursor itself, and may be dragging.
    if (!drawn || (drawn.cursor.idx ?? undefined) === point) return;
    const left = point === undefined ? -10 : drawn.valToPos(drawn.data[0][point], 'x');
    drawn.setCursor({ left, top: point === undefined ? -10 : 0 });
  }, [point]);
  return element;
}

function followMouse(plot: uPlot, props: PlotProps): void {
  const { over } = plot;
  let pressedAt = 0;
  function cursorAt({ clientX, clientY }: MouseEvent): PlotCursor {
    const { left, top } = over.getBoundingClientRect();
    const point = plot.posToIdx(clientX - left);
    const distances = props.measure.lines.map((line) =>
      countAt(props.measure, line, point) > 0
        ? Math.abs(plot.valToPos(line.values[point] ?? 0, 'y') - (clientY - top))
        : Number.POSITIVE_INFINITY,
    );
    return { point, line: distances.indexOf(Math.min(...distances)) };
  }
  over.addEventListener('mousemove', (event) => props.onHover(cursorAt(event)));
  over.addEventListener('mouseleave', () => props.onHover(undefined));
  over.addEventListener('mousedown', ({ clientX }) => {
    pressedAt = clientX;
  });
  over.addEventListener('click', (event) => {
    if (Math.abs(event.clientX - pressedAt) < MIN_DRAG_PX) props.onClick(cursorAt(event));
  });
  plot.hooks.setSelect = [
    ({ select: { left, width } }) => {
      plot.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
      if (width >= MIN_DRAG_PX) props.onDrag(plot.posToIdx(left), plot.posToIdx(left + width));
    },
  ];
}

/** A shorter drag counts as a click. */
const MIN_DRAG_PX = 6;

const MINUTES = [1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720];
/** uPlot takes 30 days for a month of the calendar, and 365 for a year. */
const DAYS = [1, 2, 4, 7, 15, 30, 90, 180, 365, 1825, 3650, 9125, 36_500];
const TICK_STEPS_MS = [...MINUTES, ...DAYS.map((days) => days * 1440)].map((each) => each * 60e3);

function plotData({ lines }: Measure, steps: Steps): uPlot.AlignedData {
  const { startUs, stepUs, pointCount } = steps;
  const timesMs = Array.from({ length: pointCount }, (_, at) => (startUs + at * stepUs) / 1000);
  return [timesMs, ...lines.map(({ values }) => values)];
}

/** A canvas knows no CSS variables, so the colours are looked up at each drawing. */
function resolved(colour: string): () => string {
  const name = colour.slice('var('.length, -1);
  return () => getComputedStyle(document.documentElement).getPropertyValue(name);
}

function plotOptions(
  { lines, isShare, formatTick }: Measure,
  isUtc: boolean,
): Omit<uPlot.Options, 'width' | 'height'> {
  const axis: uPlot.Axis = {
    font: `11px ${getComputedStyle(document.body).fontFamily}`,
    stroke: resolved('var(--quiet)'),
    grid: { stroke: resolved('var(--line)'), width: 1 },
    ticks: { show: false },
  };
  const topOf = (most: number): number =>
    isShare ? Math.min(1, most * 1.15 || 0.01) : most * 1.15 || 1;
  return {
    ms: 1,
    tzDate: (ms) => (isUtc ? uPlot.tzDate(new Date(ms), 'Etc/UTC') : new Date(ms)),
    padding: [8, 16, 0, 0],
    legend: { show: false },
    hooks: { draw: [publishEdges] },
    cursor: {
      y: false,
      points: { size: 8 },
      drag: { setScale: false, dist: MIN_DRAG_PX, click: () => {} },
      bind: { dblclick: () => null },
    },
    scales: {
      x: { range: (_, first, last) => (first < last ? [first, last] : [first - 6e4, last + 6e4]) },
      y: { range: (_, __, most) => [0, topOf(most)] },
    },
    axes: [
      {
        ...axis,
        size: 24,
        space: 64,
        incrs: TICK_STEPS_MS,
        grid: { show: false },
        values: (_, ticks, __, ___, apart) => formatTimeTicks(ticks, apart, isUtc),
      },
      {
        ...axis,
        size: (_, texts) => 12 + 6.5 * Math.max(6, ...(texts ?? []).map(({ length }) => length)),
        space: 32,
        values: (_, ticks) => ticks.map((tick) => (tick === 0 ? '0' : formatTick(tick))),
      },
    ],
    series: [
      {},
      ...lines.map(({ colour, isDashed }) => ({
        stroke: resolved(colour),
        width: 2,
        dash: isDashed ? [4 * devicePixelRatio, 3 * devicePixelRatio] : undefined,
        points: { show: false, size: 5, fill: resolved(colour), filter: lonePoints },
      })),
    ],
  };
}

/** For what is laid over the plot, whose edges move with the width of the axis's labels. */
function publishEdges({ root, over }: uPlot): void {
  const style = root.closest<HTMLElement>('.chart-frame')?.style;
  style?.setProperty('--plot-left', over.style.left);
  style?.setProperty('--plot-width', over.style.width);
}

/** A point between two gaps is on no line, and would not be seen without a dot. */
function lonePoints(plot: uPlot, line: number): number[] {
  const values = plot.data[line];
  const has = (at: number): boolean => typeof values[at] === 'number';
  return [...values.keys()].filter((at) => has(at) && !has(at - 1) && !has(at + 1));
}

export type Steps = Pick<ChartsAnswer, 'startUs' | 'stepUs' | 'pointCount'>;

export function intervalOf({ startUs, stepUs }: Steps, first: number, last = first): Interval {
  return { startUs: startUs + first * stepUs, endUs: startUs + (last + 1) * stepUs };
}

/** The time of day; but the date at midnight, and the year where the ticks are months apart. */
function formatTimeTicks(ticksMs: number[], apartMs: number, isUtc: boolean): string[] {
  const format = (options: Intl.DateTimeFormatOptions): Intl.DateTimeFormat =>
    new Intl.DateTimeFormat('en', { ...options, timeZone: isUtc ? 'UTC' : undefined });
  const clock = format({ hour: '2-digit', minute: '2-digit', hourCycle: 'h23' });
  const daysApart = (apartMs * 1000) / DAY_US;
  const date = format({ month: 'short', [daysApart < 28 ? 'day' : 'year']: 'numeric' });
  return ticksMs.map((ms) =>
    (daysApart >= 1 || clock.format(ms) === '00:00' ? date : clock).format(ms),
  );
}
