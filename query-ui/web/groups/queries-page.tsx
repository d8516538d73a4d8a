import type { JSX } from 'preact';
import { clipped, formatCount, formatDuration, formatShare } from '../../../analysis/format';
import type {
  QueriesAnswer,
  QueryCaller,
  QueryFigures,
  QueryGroup,
} from '../../../analysis/groups/answers';
import { Facts } from '../display/facts';
import { ServiceName } from '../display/names';
import { numberHeading, Table } from '../display/table';
import { addressWith, type HistoryEntry } from '../navigation/history';
import { Link } from '../navigation/link';
import { GroupsPage, TracesLink } from './groups-page';

const MAX_NAMED_CALLERS = 2;
const FIGURES = ['Total time', 'Calls', 'Calls a request', 'Failed'];

export function QueriesPage({ entry }: { entry: HistoryEntry }): JSX.Element {
  return (
    <GroupsPage<QueriesAnswer>
      entry={entry}
      route="queries"
      title="Queries"
      none={{
        title: 'No database statements in this time range',
        advice: 'A span is listed here if it has the attribute db.query.text or db.statement.',
      }}
      show={(answer, isOne) =>
        isOne ? (
          <QueryDetails answer={answer} group={answer.groups[0]} />
        ) : (
          <QueryTable answer={answer} />
        )
      }
    />
  );
}

function QueryTable({ answer }: { answer: QueriesAnswer }): JSX.Element {
  const title = `${formatCount(answer.callCount, 'call')} of ${formatCount(answer.groupCount, 'statement')}`;
  return (
    <Table
      class="groups"
      label="Queries"
      headings={[{ title }, ...[...FIGURES, 'p95'].map(numberHeading)]}
    >
      {answer.groups.map((group) => {
        const named = group.callers.filter(
          ({ repeats }, rank) => repeats || rank < MAX_NAMED_CALLERS,
        );
        const restCount = group.callers.length - named.length + group.omittedCallerCount;
        return (
          <tr key={group.id}>
            <th scope="row">
              <Link href={addressWith({ id: group.id })}>
                <code>{clipped(group.statement, 300)}</code>
              </Link>
              <p class="quiet called-by">
                {named.map((caller) => (
                  <Caller key={caller.query} {...{ answer, caller }} />
                ))}
                {restCount > 0 && <span>and {restCount} more</span>}
              </p>
            </th>
            <FigureCells answer={answer} figures={group} wholeUs={answer.totalUs} />
            <td class="number">
              <TracesLink answer={answer} query={group.query} isSlowestFirst>
                {formatDuration(group.p95Us)}
              </TracesLink>
            </td>
          </tr>
        );
      })}
    </Table>
  );
}

function QueryDetails({
  answer,
  group,
}: {
  answer: QueriesAnswer;
  group: QueryGroup;
}): JSX.Element {
  const { statement, systems, totalUs, calls, p95Us, callers, omittedCallerCount, query } = group;
  return (
    <section class="group-details">
      <h2 class="unseen">Statement</h2>
      <pre>{statement}</pre>
      <Facts
        facts={{
          ...(systems.length > 0 && { Database: systems.join(', ') }),
          'Total time': formatDuration(totalUs),
          Calls: <TracesLink {...{ answer, query }}>{calls.toLocaleString('en')}</TracesLink>,
          'Calls a request': group.callsPerRequest,
          p95: (
            <TracesLink {...{ answer, query }} isSlowestFirst>
              {formatDuration(p95Us)}
            </TracesLink>
          ),
        }}
      />
      <Table
        class="groups"
        label="Callers"
        headings={[{ title: 'Caller' }, ...FIGURES.map(numberHeading)]}
      >
        {callers.map((caller) => (
          <tr key={caller.query}>
            <th scope="row">
              <Caller {...{ answer, caller }} />
              {caller.repeats && (
                <p class="quiet">
                  {formatCount(caller.repeats.calls, 'call')} ran one after another. With one call
                  for each loop, up to {formatDuration(caller.repeats.savableUs)} could be saved.
                </p>
              )}
            </th>
            <FigureCells answer={answer} figures={caller} wholeUs={totalUs} />
          </tr>
        ))}
      </Table>
      {omittedCallerCount > 0 && (
        <p class="note">Left out: {formatCount(omittedCallerCount, 'caller')} with less time.</p>
      )}
    </section>
  );
}

function Caller({ answer, caller }: { answer: QueriesAnswer; caller: QueryCaller }): JSX.Element {
  const { service, endpoint, repeats } = caller;
  return (
    <span>
      <ServiceName name={service} /> {clipped(endpoint) || 'no known endpoint'}{' '}
      {repeats && (
        <TracesLink answer={answer} query={repeats.query}>
          <span class="repeats">N+1 in {formatCount(repeats.requests, 'request')}</span>
        </TracesLink>
      )}
    </span>
  );
}

interface CellsProps {
  answer: QueriesAnswer;
  figures: QueryFigures;
  /** What the time is shown as a share of. */
  wholeUs: number;
}

function FigureCells({ answer, figures, wholeUs }: CellsProps): JSX.Element {
  const { totalUs, calls, callsPerRequest, errors, query } = figures;
  return (
    <>
      <td class="number">
        {formatDuration(totalUs)}
        {wholeUs > 0 && <p class="quiet">{formatShare(totalUs / wholeUs)}</p>}
      </td>
      <td class="number">
        <TracesLink {...{ answer, query }}>{calls.toLocaleString('en')}</TracesLink>
      </td>
      <td class="number">{callsPerRequest}</td>
      <td class="number">
        <TracesLink answer={answer} query={errors > 0 && query ? `${query} error=true` : null}>
          {errors.toLocaleString('en')}
        </TracesLink>
      </td>
    </>
  );
}
