import { fieldTermOf, wordOf } from '../../query-language/print';
import { formatCount, formatDuration } from '../format';
import { OTHERS } from '../graph/chart-types';
import { anyOf } from '../graph/edge-queries';
import type { QueryFigures, QueryGroup } from './answers';
import type { CountedStatement, StatementFigures } from './group-types';

/** @param services those that the figures are limited to */
export function queryGroupOf(counted: CountedStatement, services?: readonly string[]): QueryGroup {
  const { id, statement, systems, p95Us, callers, omittedCallerCount } = counted;
  const own = [fieldTermOf('spanline.statement', id), ...narrowingWordsOf(statement)].join(' ');
  const ofServices = services?.map((service) => fieldTermOf('service', service));
  const query = ofServices?.length ? `${anyOf(ofServices)} ${own}` : own;
  return {
    id,
    statement,
    systems,
    ...figuresOf(counted, query),
    query,
    p95Us,
    callers: callers.map(({ service, endpoint, ...figures }) => {
      const terms = [fieldTermOf('service', service), fieldTermOf('spanline.endpoint', endpoint)];
      const query = endpoint === OTHERS ? null : [...terms, own].join(' ');
      return { service, endpoint, ...figuresOf(figures, query) };
    }),
    omittedCallerCount,
  };
}

/** Such as `1.2 s in 400 calls, 20 a request; an N+1 in 18 requests`. */
export function describeCaller({ totalUs, calls, callsPerRequest, repeats }: QueryFigures): string {
  const figures = `${formatDuration(totalUs)} in ${formatCount(calls, 'call')}, ${callsPerRequest} a request`;
  return repeats ? `${figures}; an N+1 in ${formatCount(repeats.requests, 'request')}` : figures;
}

function figuresOf(figures: StatementFigures, query: string | null): QueryFigures {
  const { calls, errors, totalUs, repeatedCalls, savableUs } = figures;
  // A request is counted with its first call, which may be just before the time range.
  const [requests, repeatedRequests] = [figures.requests, figures.repeatedRequests].map((count) =>
    Math.max(1, count),
  );
  const repeats = {
    requests: repeatedRequests,
    calls: repeatedCalls,
    savableUs,
    query: query && `${query} spanline.repeated=true`,
  };
  return {
    calls,
    errors,
    totalUs,
    requests,
    callsPerRequest: Number((calls / requests).toPrecision(3)),
    ...(repeatedCalls > 0 && { repeats }),
    query,
  };
}

/**
 * Words that each statement of the group has, in any spelling: its table and its longest word. Without
 * them, a search for a rare statement would read every trace that has any.
 */
function narrowingWordsOf(shape: string): string[] {
  const text = shape.toLowerCase();
  const table = /\b(?:from|into|update) [\w"`.]*?["`]?([a-z_]{3,})["`]?(?: |$)/.exec(text)?.[1];
  const words = text.match(/[a-z_]{3,}/g) ?? [];
  const longest = words.reduce((best, word) => (word.length > best.length ? word : best), '');
  const isTelling = !table || longest.length > 'distinct'.length;
  return [...new Set([table, isTelling && longest])].flatMap((word) =>
    word ? wordOf(word.slice(0, 40)) : [],
  );
}
