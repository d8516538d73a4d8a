import type { JSX } from 'preact';
import { clipped, formatCount } from '../../../../analysis/format';
import type { GraphAnswerEdge } from '../../../../analysis/query-api/answers';
import {
  errorShare,
  formatErrorShare,
  formatLatency,
  formatRate,
  isFailing,
  type RateUnit,
} from '../../monitor/format-metrics';
import type { Interval } from '../../monitor/trace-searches';
import { linkTo } from '../../navigation/link';
import { edgeTraces } from '../queries';
import { LABEL_WIDTH, labelHeight, type PlacedEdge } from './layout';

interface Props {
  placed: PlacedEdge;
  interval: Interval;
  /** Of the busiest edge, which is the thickest. */
  mostCalls: number;
  rateUnit: RateUnit;
}

export function MapEdge({ placed, interval, mostCalls, rateUnit }: Props): JSX.Element {
  const { edge, x, y, path } = placed;
  const height = labelHeight(edge);
  const top = y - height / 2;
  const ends = `${clipped(edge.from)} → ${clipped(edge.to)}`;
  return (
    <g class={isFailing(edge) ? 'map-edge failing' : 'map-edge'}>
      <a {...linkTo(edgeTraces(edge, interval, 'all'))} tabindex={-1}>
        <title>{`${ends}\n${summaryOf(edge)}`}</title>
        <path d={path} class="reach" />
        <path d={path} class="line" stroke-width={1 + 1.5 * Math.sqrt(edge.calls / mostCalls)} />
        <rect
          class="label"
          x={x - LABEL_WIDTH / 2}
          y={top}
          width={LABEL_WIDTH}
          height={height}
          rx={6}
        />
        <text x={x} y={top + 14}>
          {formatRate(edge.perSecond, rateUnit)} · {formatLatency(edge.p95Us)}
        </text>
      </a>
      {edge.errors > 0 && (
        <a {...linkTo(edgeTraces(edge, interval, 'failed'))} tabindex={-1} class="errors">
          <title>{`${ends}\n${formatCount(edge.errors, 'failed call')}`}</title>
          <text x={x} y={top + 28}>
            {formatErrorShare(errorShare(edge))} failed
          </text>
        </a>
      )}
    </g>
  );
}

export function Arrowheads(): JSX.Element {
  return (
    <defs>
      {['arrow', 'arrow-failing', 'arrow-hovered'].map((id) => (
        <marker key={id} id={id} markerUnits="userSpaceOnUse" orient="auto" overflow="visible">
          <path d="M-1-4.5L8 0L-1 4.5z" />
        </marker>
      ))}
    </defs>
  );
}

function summaryOf({ calls, p50Us, p95Us, p99Us }: GraphAnswerEdge): string {
  const [p50, p95, p99] = [p50Us, p95Us, p99Us].map(formatLatency);
  return `${formatCount(calls, 'call')}; p50 ${p50}, p95 ${p95}, p99 ${p99}`;
}
