import type { JSX } from 'preact';
import { clipped, formatCount, formatTime } from '../../../analysis/format';
import type { ErrorGroup, ErrorsAnswer } from '../../../analysis/groups/answers';
import { describeEndpoint } from '../../../analysis/groups/error-groups';
import { shortTraceId } from '../../../proto/ids';
import { Facts } from '../display/facts';
import { operationText, ServiceName } from '../display/names';
import { ShortId } from '../display/short-id';
import { numberHeading, Table } from '../display/table';
import { addressWith, type HistoryEntry } from '../navigation/history';
import { Link, linkTo } from '../navigation/link';
import { searchPath, tracePath } from '../navigation/routes';
import { fixedRange } from '../time/time-range';
import { formatTimestamp, isUtc } from '../time/zone';
import { GroupsPage, TracesLink } from './groups-page';

interface GroupProps {
  answer: ErrorsAnswer;
  group: ErrorGroup;
}

export function ErrorsPage({ entry }: { entry: HistoryEntry }): JSX.Element {
  return (
    <GroupsPage<ErrorsAnswer>
      entry={entry}
      route="errors"
      title="Errors"
      none={{ title: 'No failures in this time range', advice: 'No span is marked as failed.' }}
      show={(answer, isOne) =>
        isOne ? (
          <ErrorDetails answer={answer} group={answer.groups[0]} />
        ) : (
          <ErrorTable answer={answer} />
        )
      }
    />
  );
}

const shortTime = (us: number): string => formatTime(us, new Date(), isUtc());

function ErrorTable({ answer }: { answer: ErrorsAnswer }): JSX.Element {
  const headings = [
    {
      title: `${formatCount(answer.failureCount, 'failure')} in ${formatCount(answer.groupCount, 'group')}`,
    },
    { title: 'Trend', class: 'trend-column' },
    ...['Count', 'First', 'Last'].map(numberHeading),
  ];
  return (
    <Table class="groups errors" label="Errors" headings={headings}>
      {answer.groups.map((group) => (
        <tr key={group.id}>
          <th scope="row">
            {group.isNew && <span class="error-badge">New</span>}{' '}
            <Link href={addressWith({ id: group.id })}>{group.title}</Link>
            <p class="quiet">
              <ServiceName name={group.service} /> {operationText(clipped(group.operation))}
              {group.frames.length > 0 && ` · ${group.frames[0]}`}
            </p>
          </th>
          <td class="trend-column">
            <Trend {...{ answer, group }} />
          </td>
          <td class="number">
            <TracesLink answer={answer} query={group.query}>
              {group.count.toLocaleString('en')}
            </TracesLink>
          </td>
          <td class="number">
            {shortTime(group.firstUs)}
            {group.firstVersion && (
              <p class="quiet one-line">in {clipped(group.firstVersion, 40)}</p>
            )}
          </td>
          <td class="number">{shortTime(group.lastUs)}</td>
        </tr>
      ))}
    </Table>
  );
}

function ErrorDetails({ answer, group }: GroupProps): JSX.Element {
  const { count, traceCount, frames, examples, endpoints, omittedEndpointCount } = group;
  return (
    <section class="group-details">
      <h2>
        {group.isNew && <span class="error-badge">New</span>} {group.title}
      </h2>
      <Facts
        facts={{
          'Began in': (
            <>
              <ServiceName name={group.service} /> {operationText(clipped(group.operation))}
            </>
          ),
          Count: (
            <TracesLink answer={answer} query={group.query}>
              {formatCount(count, 'failure')} in {formatCount(traceCount, 'trace')}
            </TracesLink>
          ),
          First: formatTimestamp(group.firstUs),
          ...(group.firstVersion && { 'First version': group.firstVersion }),
          Last: formatTimestamp(group.lastUs),
        }}
      />
      <div>
        <Trend {...{ answer, group }} hasLinks />
        <p class="ends quiet">
          <span>{shortTime(answer.startUs)}</span>
          <span>{shortTime(answer.endUs + 1)}</span>
        </p>
      </div>
      {frames.length > 0 && <pre>{frames.map((frame) => `at ${frame}`).join('\n')}</pre>}
      {examples.length > 0 && (
        <p class="examples">
          <span class="quiet">Latest examples</span>
          {examples.map((traceId) => (
            <Link key={traceId} href={tracePath(shortTraceId(traceId), { q: group.query })}>
              <ShortId traceId={traceId} />
            </Link>
          ))}
        </p>
      )}
      <Table
        class="groups"
        label="Endpoints"
        headings={[{ title: 'Endpoint' }, numberHeading('Failures')]}
      >
        {endpoints.map((each) => (
          <tr key={describeEndpoint(each)}>
            <th scope="row">{clipped(describeEndpoint(each), 400)}</th>
            <td class="number">
              <TracesLink answer={answer} query={each.query}>
                {each.count.toLocaleString('en')}
              </TracesLink>
            </td>
          </tr>
        ))}
      </Table>
      {omittedEndpointCount > 0 && (
        <p class="note">
          Left out: {formatCount(omittedEndpointCount, 'endpoint')} with fewer failures.
        </p>
      )}
    </section>
  );
}

/** A bar for each step. A single failure stays visible beside thousands. */
function Trend({ answer, group, hasLinks }: GroupProps & { hasLinks?: boolean }): JSX.Element {
  const { startUs, endUs, stepUs } = answer;
  const most = Math.max(...group.trend);
  const bars = group.trend.map((count, point) => {
    if (count === 0) return null;
    const fromUs = startUs - (startUs % stepUs) + point * stepUs;
    const range = fixedRange(Math.max(startUs, fromUs), Math.min(endUs, fromUs + stepUs - 1));
    const height = Math.max(8, (100 * count) / most);
    const label = `${formatCount(count, 'failure')} from ${shortTime(Number(range.start))}`;
    const bar = (
      <rect key={point} x={point + 0.1} y={100 - height} width={0.8} height={height}>
        <title>{label}</title>
      </rect>
    );
    if (!hasLinks) return bar;
    return (
      <a key={point} {...linkTo(searchPath({ q: group.query, ...range }))}>
        {bar}
      </a>
    );
  });
  return (
    <svg
      class="trend"
      viewBox={`0 0 ${bars.length} 100`}
      preserveAspectRatio="none"
      role={hasLinks ? 'group' : 'img'}
      aria-label={`Trend, at most ${most} in a step`}
    >
      {bars}
    </svg>
  );
}
