import { callPathKey } from '../../../analysis/compare/call-paths';
import type { TraceTree } from '../../../analysis/tree';
import { shortTraceId } from '../../../proto/ids';
import type { TraceHeadline } from '../../../query-language/trace-summary';
import {
  findByShortId,
  mayBeShortId,
  SHORT_ID_ADVICE,
  searchAllTime,
} from '../search/short-id-lookup';
import { similarSpansQuery } from './paths/shown-paths';

/** The traces that the chooser lists. */
export interface Offers {
  readonly traces: readonly TraceHeadline[];
  /** What they have in common. */
  readonly caption: string;
  /** What to do if there are none. */
  readonly advice: string;
  readonly cutShort: boolean;
}

const MAX_OFFERED = 20;
/** More than are offered, since the operation may also run under other roots. */
const SEARCH_LIMIT = 100;
const CHANGE_QUERY = 'Change the query above, or paste the id of a trace.';

/** What the chooser searches for until something is typed. */
export function sameRootQuery(other: TraceTree | undefined): string {
  return (other && similarSpansQuery(other.nodes[0])) ?? '';
}

/** @param other the trace that is already chosen */
export async function loadOffers(
  typed: string | undefined,
  other: TraceTree | undefined,
  signal: AbortSignal,
): Promise<Offers> {
  const isShortId = typed !== undefined && mayBeShortId(typed);
  const byId = isShortId ? await findByShortId(typed, signal) : [];
  if (byId.length > 0) {
    const caption = `Traces whose id starts with ${typed}`;
    return { traces: byId, caption, advice: '', cutShort: false };
  }

  const { traces, cutShort } = await searchAllTime(
    typed ?? sameRootQuery(other),
    SEARCH_LIMIT,
    signal,
  );
  const root =
    typed === undefined && other && callPathKey(other.nodes[0].service, other.nodes[0].span.name);
  const offered = traces
    .filter(({ traceId }) => shortTraceId(traceId) !== other?.traceId)
    .filter((trace) => !root || callPathKey(trace.rootService, trace.rootOperation) === root);
  const kind = root ? ' with the same root operation' : typed ? ' that match' : '';
  const advice = isShortId
    ? SHORT_ID_ADVICE
    : typed || other
      ? CHANGE_QUERY
      : 'Traces are listed here once they are stored.';
  return {
    traces: offered.slice(0, MAX_OFFERED),
    caption: `The newest traces${kind}`,
    advice,
    cutShort,
  };
}
