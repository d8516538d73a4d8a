import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { clipped, formatCount } from '../../../../analysis/format';
import { addressWith, navigate } from '../../navigation/history';
import { fixedRange } from '../../time/time-range';
import { NO_FIGURE } from '../figure-text';
import { type Monitored, queryOf } from '../load-figures';
import { tracesBehind } from '../trace-searches';
import { spotAfterKey } from './chart-keys';
import { countAt, type Line, type Measure } from './measures';
import { formatStretch, stretchOf } from './time-axis';
import { type Spot, usePlot } from './use-plot';

interface Props {
  measure: Measure;
  monitored: Monitored;
  point: number | undefined;
  onPoint: (point: number | undefined) => void;
}

export function Chart({ measure, monitored, point, onPoint }: Props): JSX.Element {
  const { title, lines, aspect } = measure;
  const { charted: steps, subject } = monitored;
  // Only the chart that is pointed at has a line chosen.
  const [line, setLine] = useState<number>();
  const spot =
    point !== undefined && line !== undefined && lines[line] ? { point, line } : undefined;

  function moveTo(next: Spot | undefined): void {
    onPoint(next?.point);
    setLine(next?.line);
  }
  function open(at: Spot): void {
    if (countAt(measure, lines[at.line], at.point) === 0) return;
    const query = queryOf(lines[at.line].series, subject.spans);
    navigate(tracesBehind(query, stretchOf(steps, at.point), aspect));
  }
  function zoom(first: number, last: number): void {
    const { startUs, endUs } = stretchOf(steps, first, last);
    moveTo(undefined);
    navigate(addressWith(fixedRange(startUs, endUs - 1)));
  }
  function onKeyDown(event: KeyboardEvent): void {
    if (event.altKey || event.metaKey || event.ctrlKey) return;
    const next = spotAfterKey(event.key, measure, spot);
    if (next) moveTo(next);
    else if (event.key === 'Enter' && spot) open(spot);
    else return;
    event.preventDefault();
  }
  const plot = usePlot({ measure, steps, point, onHover: moveTo, onClick: open, onDrag: zoom });

  function reading({ values, overall }: Line): string {
    const value = point === undefined ? overall : values[point];
    return value === null ? NO_FIGURE : measure.format(value);
  }
  const count = spot ? countAt(measure, lines[spot.line], spot.point) : 0;
  const when = point === undefined ? 'Whole range' : formatStretch(stretchOf(steps, point));
  const behind = spot ? `${formatCount(count, aspect === 'failed' ? 'error' : 'call')} · ` : '';
  const isOneOfMany = !subject.service && lines.length > 1;
  const spoken = (isOneOfMany && spot ? [lines[spot.line]] : lines).map(
    (each) => `${clipped(each.label)} ${reading(each)}`,
  );
  return (
    <section class="card monitor-chart" aria-label={title}>
      <header>
        <h2>{title}</h2>
        <span class="quiet one-line">{behind + when}</span>
      </header>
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
          if (currentTarget.matches(':focus-visible')) moveTo(spotAfterKey('End', measure));
        }}
        onBlur={() => moveTo(undefined)}
      />
      <dl class={subject.service ? 'readings' : 'readings of-services'}>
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
