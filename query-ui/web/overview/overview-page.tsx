import type { JSX } from 'preact';
import { useLayoutEffect } from 'preact/hooks';
import { formatCount } from '../../../analysis/format';
import {
  type OverviewAnswer,
  PROBLEM_TITLES,
  type Problem,
} from '../../../analysis/overview/problems';
import { fetchServices, getJson } from '../api/request';
import { useRequest } from '../api/use-request';
import { Notice, RequestProgress } from '../display/notice';
import { useEnvironment } from '../navigation/environment';
import {
  addressOf,
  type HistoryEntry,
  navigate,
  replaceAddress,
  useTitle,
} from '../navigation/history';
import { Link } from '../navigation/link';
import { regressionsPath, searchPath } from '../navigation/routes';
import { RangePicker } from '../time/range-picker';
import { boundsOf, fixedRange, readRange, refreshMsOf, type TimeRange } from '../time/time-range';
import './overview.css';

/** It asks more of the store than any other page that refreshes. */
const REFRESH_FACTOR = 3;

export function OverviewPage({ entry }: { entry: HistoryEntry }): JSX.Element {
  useTitle('Overview');
  const [range, environment] = [readRange(entry.parameters, '24h'), useEnvironment()];
  const refreshMs = refreshMsOf(range);
  const request = useRequest(
    JSON.stringify([range, environment]),
    (signal) =>
      getJson<OverviewAnswer>('overview', { environment, ...boundsOf(range, Date.now()) }, signal),
    () => refreshMs && refreshMs * REFRESH_FACTOR,
  );
  // The search page shows how to send a first trace, and then that trace.
  const isEmpty = useRequest('', fetchServices).value?.length === 0;
  useLayoutEffect(() => {
    if (isEmpty && entry.path === '/') replaceAddress(searchPath());
  }, [isEmpty]);

  const { value } = request;
  return (
    <div class="page overview-page">
      <div class="toolbar">
        <h1>What needs attention</h1>
        <RangePicker range={range} onChange={(to) => navigate(addressOf('/overview', to))} />
      </div>
      <RequestProgress request={request} subject="overview" />
      {value && value.notes.length > 0 && <p class="note">{value.notes.join(' ')}</p>}
      {value && value.problems.length > 0 && (
        <ol class="problems" aria-label="Problems, the worst first">
          {value.problems.map((problem) => (
            <ProblemItem key={problem.query} {...{ problem, range }} answer={value} />
          ))}
        </ol>
      )}
      {value?.problems.length === 0 && <NoProblems spanCount={value.spanCount} />}
      {value && value.failureCount > 0 && (
        <p class="failures">
          In all, this time range has{' '}
          <Link href={addressOf('/errors', range)}>
            {formatCount(value.failureCount, 'failure')}
          </Link>
          . Only errors that are new are listed here.
        </p>
      )}
    </div>
  );
}

function NoProblems({ spanCount }: { spanCount: number }): JSX.Element {
  return (
    <Notice title={spanCount > 0 ? 'Nothing new stands out' : 'No spans in this time range'}>
      {spanCount > 0 && (
        <p>
          {formatCount(spanCount, 'span')} show no new error, regression, N+1 or blocked event loop.
        </p>
      )}
      <p>
        <Link href={searchPath(spanCount > 0 ? undefined : { lookback: 'all' })}>
          Search for traces
        </Link>
      </p>
    </Notice>
  );
}

interface ItemProps {
  problem: Problem;
  answer: OverviewAnswer;
  range: TimeRange;
}

function ProblemItem({ problem, answer, range }: ItemProps): JSX.Element {
  const { kind, id, service, sentence, query } = problem;
  const { startUs, endUs } = problem.range ?? answer;
  const details = {
    new_error: addressOf('/errors', { id, ...range }),
    regression: regressionsPath({ service, ...range }),
    n_plus_one: addressOf('/queries', { id, ...range }),
    blocked_loop: addressOf('/monitor', { service, ...range }),
  }[kind];
  return (
    <li data-kind={kind}>
      <span class="kind">{PROBLEM_TITLES[kind]}</span>
      <p>{sentence}</p>
      <span class="links">
        <Link href={details}>Details</Link>
        <Link href={searchPath({ q: query, ...fixedRange(startUs, endUs) })}>Traces</Link>
      </span>
    </li>
  );
}
