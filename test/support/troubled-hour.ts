import { MINUTE_US } from '../../analysis/graph/chart-types';
import { BlockedTrace, BY_RENDER } from './blocked-traces';
import { groupTraffic } from './group-traffic';

/**
 * An hour of `groupTraffic` that has just ended, in which one function blocked the event loop four times.
 * Beside it are near misses: a function that blocked twice, and a few garbage collections.
 */
export function troubledHour() {
  const firstMinute = Math.floor(Date.now() / 60_000) - 62;
  const traffic = groupTraffic(5, firstMinute, 60, 400);
  const blocks = (count: number, fields: typeof BY_RENDER) =>
    Array.from({ length: count }, (_, at) => {
      const trace = new BlockedTrace(undefined, ((firstMinute + 40 + at) * MINUTE_US) / 1000);
      trace.block(trace.span('GET /render', undefined, 0, 400), 10, 310, fields);
      return trace;
    });
  const rendering = blocks(4, BY_RENDER);
  const others = [
    ...blocks(2, { ...BY_RENDER, function: 'warmUp' }),
    ...blocks(4, { cause: 'gc' }),
  ];
  return {
    ...traffic,
    spans: [...traffic.spans, ...[...rendering, ...others].flatMap(({ spans }) => spans)],
    endUs: (firstMinute + 60) * MINUTE_US,
    blockedTraceIds: rendering.map(({ traceId }) => traceId),
  };
}
