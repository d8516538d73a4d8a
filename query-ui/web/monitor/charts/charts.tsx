import type { JSX } from 'preact';
import { useMemo } from 'preact/hooks';
import { Link } from '../../navigation/link';
import { regressionsPath } from '../../navigation/routes';
import type { MonitorData } from '../load-metrics';
import { Chart, useChartCursor } from './chart';
import { measuresOf } from './measures';

export function Charts({ data }: { data: MonitorData }): JSX.Element {
  const { selection, charted, listed } = data;
  const measures = useMemo(() => measuresOf(data), [data]);
  const cursor = useChartCursor(charted);

  const deploys = charted.deploys.filter(({ service }) =>
    charted.series.some((series) => series.service === service),
  );
  const areSomeLeftOut = !selection.service && listed.series.length > charted.series.length;
  return (
    <div class="monitor-charts">
      {measures.map((measure) => (
        <Chart
          key={measure.aspect}
          measure={measure}
          steps={charted}
          deploys={deploys}
          areGroups={!selection.service}
          {...cursor}
        />
      ))}
      <p class="quiet">
        {areSomeLeftOut && `The charts show the ${charted.series.length} busiest services. `}
        Click a point for its traces, or drag to zoom in.{' '}
        {deploys.length > 0 && 'A dashed line is a deploy. '}
        <Link href={regressionsPath({ service: selection.service })}>
          What changed in the last day?
        </Link>
      </p>
    </div>
  );
}
