import uPlot from 'uplot';
import type { Measure } from './measures';
import { formatTimeTicks, type Steps } from './time-axis';

/** A shorter drag counts as a click. */
export const MIN_DRAG_PX = 6;

const MINUTES = [1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720];
/** uPlot takes 30 days for a month of the calendar, and 365 for a year. */
const DAYS = [1, 2, 4, 7, 15, 30, 90, 180, 365, 1825, 3650, 9125, 36_500];
const TICK_STEPS_MS = [...MINUTES, ...DAYS.map((days) => days * 1440)].map((each) => each * 60e3);

export function plotData({ lines }: Measure, steps: Steps): uPlot.AlignedData {
  const { startUs, stepUs, pointCount } = steps;
  const timesMs = Array.from({ length: pointCount }, (_, at) => (startUs + at * stepUs) / 1000);
  return [timesMs, ...lines.map(({ values }) => values)];
}

/** A canvas knows no CSS variables, so the colours are looked up at each drawing. */
function resolved(colour: string): () => string {
  const name = colour.slice('var('.length, -1);
  return () => getComputedStyle(document.documentElement).getPropertyValue(name);
}

export function plotOptions(
  { lines, aspect, formatTick }: Measure,
  isUtc: boolean,
): Omit<uPlot.Options, 'width' | 'height'> {
  const axis: uPlot.Axis = {
    font: `11px ${getComputedStyle(document.body).fontFamily}`,
    stroke: resolved('var(--quiet)'),
    grid: { stroke: resolved('var(--line)'), width: 1 },
    ticks: { show: false },
  };
  return {
    ms: 1,
    tzDate: (ms) => (isUtc ? uPlot.tzDate(new Date(ms), 'Etc/UTC') : new Date(ms)),
    padding: [8, 16, 0, 0],
    legend: { show: false },
    cursor: {
      y: false,
      points: { size: 8 },
      drag: { setScale: false, dist: MIN_DRAG_PX, click: () => {} },
      bind: { dblclick: () => null },
    },
    scales: {
      x: { range: (_, first, last) => (first < last ? [first, last] : [first - 6e4, last + 6e4]) },
      y: {
        range: (_, __, most) => [
          0,
          aspect === 'failed' ? Math.min(1, most * 1.15 || 0.01) : most * 1.15 || 1,
        ],
      },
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

/** A point between two gaps is on no line, and would not be seen without a dot. */
function lonePoints(plot: uPlot, line: number): number[] {
  const values = plot.data[line];
  const has = (at: number): boolean => typeof values[at] === 'number';
  return [...values.keys()].filter((at) => has(at) && !has(at - 1) && !has(at + 1));
}
