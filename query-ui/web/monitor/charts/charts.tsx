import type { JSX } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { useShortcuts } from '../../keys/shortcuts';
import type { MonitorData } from '../load-metrics';
import { Chart } from './chart';
import { CHART_KEYS } from './chart-keys';
import { measuresOf } from './measures';
import './charts.css';

export function Charts({ data }: { data: MonitorData }): JSX.Element {
  const { selection, charted, listed } = data;
  const { startUs, stepUs, pointCount } = charted;
  const measures = useMemo(() => measuresOf(data), [data]);
  // A time and not an index, so that it stays on its point when the range moves on.
  const [cursorUs, setCursorUs] = useState<number>();
  const point = cursorUs === undefined ? -1 : Math.floor((cursorUs - startUs) / stepUs);
  useShortcuts('In a chart', CHART_KEYS);

  const areSomeLeftOut = !selection.service && listed.series.length > charted.series.length;
  return (
    <div class="monitor-charts">
      {measures.map((measure) => (
        <Chart
          key={measure.aspect}
          measure={measure}
          data={data}
          point={point >= 0 && point < pointCount ? point : undefined}
          onPoint={(at) => setCursorUs(at === undefined ? at : startUs + at * stepUs)}
        />
      ))}
      <p class="quiet">
        {areSomeLeftOut && `The charts show the ${charted.series.length} busiest services. `}
        Click a point for its traces, or drag to zoom in.
      </p>
    </div>
  );
}
