import './valid-language';
import type { RefObject } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import uPlot from 'uplot';
import { isUtc } from '../../time/zone';
import { countAt, type Measure } from './measures';
import { MIN_DRAG_PX, plotData, plotOptions } from './plot-options';
import type { Steps } from './time-axis';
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
  const latest = Object.assign(useRef({}).current, props);
  const look = JSON.stringify([isUtc(), measure.lines.map(({ colour }) => colour)]);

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
