import { BLOCK_KEYS, BLOCK_SPAN_NAME } from '../../proto/event-loop-block';
import { fieldTermOf, formatKey, patternTermOf, termOf } from '../../query-language/print';
import { groupBy, largestOf, sumOf } from '../aggregate';
import type { BlocksAnswer, BlockTotal } from '../blocks/blocking-functions';
import { describeFunction } from '../blocks/describe';
import type { RegressionsAnswer } from '../deploys/regression-types';
import { clipped, formatCount, formatDuration } from '../format';
import type { CallStats } from '../graph/chart-types';
import type { ErrorsAnswer, QueriesAnswer, Repeats } from '../groups/answers';

export const PROBLEM_TITLES = {
  new_error: 'New error',
  regression: 'Regression',
  n_plus_one: 'N+1',
  blocked_loop: 'Blocked loop',
} as const;

export interface Problem {
  readonly kind: keyof typeof PROBLEM_TITLES;
  /** Of its error group, regression or statement group. */
  readonly id?: string;
  readonly service: string;
  readonly sentence: string;
  /** What it has cost: within the time range, or for a regression in the time that was compared. For blocks it may be an estimate. */
  readonly failedRequests: number;
  readonly lostUs: number;
  /** Finds its spans. */
  readonly query: string;
  /** Where those are, if not in the whole of the answer's time range. */
  readonly range?: { readonly startUs: number; readonly endUs: number };
}

export interface OverviewAnswer {
  /** Both ends are inclusive. */
  readonly startUs: number;
  readonly endUs: number;
  /** The worst first. */
  readonly problems: readonly Problem[];
  /** Tells a healthy system from one that sends nothing. */
  readonly spanCount: number;
  /** Of all error groups, new or not. */
  readonly failureCount: number;
  readonly notes: readonly string[];
}

/** To rank failures beside slowness, one failed request counts as this much lost time. */
const FAILURE_US = 1_000_000;

export function worstFirst(problems: readonly Problem[]): Problem[] {
  const costOf = ({ failedRequests, lostUs }: Problem): number =>
    failedRequests * FAILURE_US + lostUs;
  return problems.toSorted((a, b) => costOf(b) - costOf(a));
}

/** An old error may have become an outage, so a list without it must not read as all there is. */
export function failuresText({ failureCount }: OverviewAnswer): string[] {
  const text = `In all, this time range has ${formatCount(failureCount, 'failure')}. Only errors that are new are listed here.`;
  return failureCount > 0 ? [text] : [];
}

export function newErrorsOf({ groups }: ErrorsAnswer): Problem[] {
  return groups
    .filter(({ isNew }) => isNew)
    .map(({ id, service, sentence, traceCount, query }) => ({
      kind: 'new_error',
      id,
      service,
      sentence,
      failedRequests: traceCount,
      lostUs: 0,
      query,
    }));
}

/** One that has gone with its version needs no attention. */
export function regressionsOf({ regressions }: RegressionsAnswer): Problem[] {
  return regressions
    .filter(({ replacedBy }) => replacedBy === undefined)
    .map(({ id, type, service, sentence, addedErrors, addedUs, after }) => ({
      kind: 'regression',
      id,
      service,
      sentence,
      failedRequests: addedErrors,
      lostUs: addedUs,
      query: type === 'failing' ? `${after.query} error=true` : after.query,
      range: { startUs: after.startUs, endUs: after.endUs },
    }));
}

/** Every app has a few short loops and a rare slow moment. A problem comes this often, or once for this long. */
const MIN_TIMES = 3;
const MIN_SINGLE_US = 1_000_000;
/** An N+1 with fewer calls is listed only if one call would save each request this much. */
const MANY_CALLS = 10;
const MIN_SAVABLE_US = 5000;

/** One for each endpoint, since one loop often has several statements. */
export function nPlusOnesOf({ groups }: QueriesAnswer): Problem[] {
  const loops = groups.flatMap(({ id, statement, callers }) =>
    callers.flatMap(({ service, endpoint, repeats }) =>
      repeats?.query && isCostly(repeats)
        ? [{ ...repeats, query: repeats.query, id, statement, service, endpoint }]
        : [],
    ),
  );
  return groupBy(loops, ({ service, endpoint }) => JSON.stringify([service, endpoint])).map(
    (own) => {
      const worst = largestOf(own, ({ savableUs }) => savableUs);
      const { id, service, endpoint, statement, calls, requests, savableUs, query } = worst;
      const where = endpoint ? `"${clipped(endpoint, 80)}" of ${clipped(service, 60)}` : service;
      const others =
        own.length > 1 ? `, and repeated ${formatCount(own.length - 1, 'other statement')}` : '';
      const sentence =
        `${where} ran "${clipped(statement, 120)}" about ${Math.round(calls / requests)} times, one after another, ` +
        `in ${requests === 1 ? 'one request' : `each of ${formatCount(requests, 'request')}`}${others}; ` +
        `one call could save up to ${formatDuration(savableUs / requests)} a request.`;
      const lostUs = sumOf(own, (loop) => loop.savableUs);
      return { kind: 'n_plus_one', id, service, sentence, failedRequests: 0, lostUs, query };
    },
  );
}

function isCostly({ calls, requests, savableUs }: Repeats): boolean {
  const isLong = calls >= MANY_CALLS * requests || savableUs >= MIN_SAVABLE_US * requests;
  return isLong && (requests >= MIN_TIMES || savableUs >= MIN_SINGLE_US);
}

/** A process may block once at each start, or for a rare garbage collection, so those must come more often. */
const MIN_TIMES_OUTSIDE_REQUESTS = 10;
/** In a service with so many, a cause of a few of the longest is no rarity. */
const MANY_BLOCKS = 100;

/**
 * @param all the calls and the time of all of the service's blocks. If only some were read, each cause is
 * ranked by its share of that time.
 */
export function blockedLoopsOf(
  { functions, others, cutShort }: BlocksAnswer,
  all: Pick<CallStats, 'calls' | 'totalUs'>,
): Problem[] {
  const readUs = sumOf([...functions, ...others], ({ totalUs }) => totalUs);
  const scale = cutShort ? Math.max(1, all.totalUs / Math.max(1, readUs)) : 1;
  const inAll = cutShort ? `; it had ${formatCount(all.calls, 'block')} in all` : '';
  const isCostly = ({ count, longestUs, requests }: BlockTotal): boolean =>
    longestUs >= MIN_SINGLE_US ||
    count >=
      (requests.length > 0 || all.calls >= MANY_BLOCKS ? MIN_TIMES : MIN_TIMES_OUTSIDE_REQUESTS);
  return [...functions, ...others].filter(isCostly).map((total) => {
    const { service, count, totalUs, longestUs } = total;
    const times = count === 1 ? 'once' : formatCount(count, 'time');
    const length = `${count === 1 ? '' : 'up to '}${formatDuration(longestUs)}`;
    return {
      kind: 'blocked_loop',
      service,
      sentence: `The event loop of ${service} was blocked ${cutShort ? 'at least ' : ''}${times}, for ${length}, ${causeOf(total)}${inAll}.`,
      failedRequests: 0,
      lostUs: Math.round(totalUs * scale),
      query: blocksQueryOf(total),
    };
  });
}

function causeOf(total: BlockTotal): string {
  if (total.cause === 'gc') return 'by garbage collection';
  if (total.cause === 'paused') return 'while its process was stopped or starved of CPU';
  const [first, ...more] = total.requests;
  const others = more.length + total.omittedRequestCount;
  const runBy = first
    ? `, run by "${clipped(first.operation, 80)}"${others > 0 ? ` and ${others} more` : ''}`
    : '';
  return `by ${describeFunction(total) ?? 'code that was not identified'}${runBy}`;
}

/** It follows `culpritKey`. A text that was cut has … at that end. */
function blocksQueryOf(total: BlockTotal): string {
  const has = (key: string, text: string | undefined): string => {
    if (text === undefined) return `${formatKey(key)}!=*`;
    const pattern = text.replace(/^…|…$/g, '\0').split('\0');
    return pattern.length > 1 ? patternTermOf(key, pattern) : termOf(key, text);
  };
  const { service, cause, function: name, file, line, requests } = total;
  const terms = [
    fieldTermOf('service', service),
    fieldTermOf('operation', BLOCK_SPAN_NAME),
    termOf(BLOCK_KEYS.cause, cause),
  ];
  if (cause === 'code') terms.push(has(BLOCK_KEYS.function, name), has(BLOCK_KEYS.file, file));
  if (cause === 'code' && !name) {
    terms.push(
      file
        ? has(BLOCK_KEYS.line, line?.toString())
        : has(BLOCK_KEYS.operation, requests[0]?.operation),
    );
  }
  return terms.join(' ');
}
