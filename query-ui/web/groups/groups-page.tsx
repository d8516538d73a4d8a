import type { ComponentChildren, JSX } from 'preact';
import type { ErrorsAnswer, QueriesAnswer } from '../../../analysis/groups/answers';
import { fetchServices, getJson } from '../api/request';
import { useRequest } from '../api/use-request';
import { type Choice, MAX_CHOICES, Picker } from '../display/fields';
import { Notice, RequestProgress } from '../display/notice';
import { useEnvironment } from '../navigation/environment';
import { addressWith, type HistoryEntry, navigateWith, useTitle } from '../navigation/history';
import { Link } from '../navigation/link';
import { searchPath } from '../navigation/routes';
import { RangePicker } from '../time/range-picker';
import { boundsOf, fixedRange, readRange, refreshMsOf } from '../time/time-range';
import '../display/two-line-rows.css';
import './groups.css';

const LIMIT = '100';

type Answer = ErrorsAnswer | QueriesAnswer;

interface Props<Shown> {
  entry: HistoryEntry;
  route: 'errors' | 'queries';
  title: string;
  /** What to say if there is no group. */
  none: { title: string; advice: string };
  /** @param isOne the address names a group, so that is the only one */
  show: (answer: Shown, isOne: boolean) => JSX.Element;
}

/** What the pages of errors and of queries share: their pickers, their request and their notes. */
export function GroupsPage<Shown extends Answer>(props: Props<Shown>): JSX.Element {
  const { entry, route, title, none, show } = props;
  const [service, id] = ['service', 'id'].map((name) => entry.parameters.get(name) ?? '');
  const [range, environment] = [readRange(entry.parameters, '24h'), useEnvironment()];
  useTitle(title);
  const request = useRequest(
    JSON.stringify([service, id, range, environment]),
    async (signal) => {
      const asked = { service, id, environment, limit: LIMIT, ...boundsOf(range, Date.now()) };
      return { answer: await getJson<Shown>(route, asked, signal), isOne: id !== '' };
    },
    () => refreshMsOf(range),
  );
  const services = useRequest('', fetchServices).value?.slice(0, MAX_CHOICES) ?? [];
  const { answer, isOne = false } = request.value ?? {};
  return (
    <div class="page groups-page two-line-rows">
      <h1 class="unseen">{title}</h1>
      <div class="toolbar">
        <Picker
          name="service"
          label="Service"
          value={service}
          choices={[['', 'All services'], ...services.map((name): Choice => [name, name])]}
          onChange={(chosen) => navigateWith({ service: chosen, id: '' })}
        />
        <RangePicker range={range} onChange={navigateWith} />
        {id && <Link href={addressWith({ id: '' })}>All {route}</Link>}
      </div>
      <RequestProgress request={request} subject={route} />
      {answer && answer.groups.length > 0 && show(answer, isOne)}
      {answer?.groups.length === 0 && (
        <Notice title={isOne ? 'This group has nothing in this time range' : none.title}>
          <p>{isOne ? 'Choose a longer range.' : none.advice}</p>
        </Notice>
      )}
      {answer && answer.notes.length > 0 && <p class="note">{answer.notes.join(' ')}</p>}
    </div>
  );
}

interface TracesProps {
  answer: Answer;
  query: string | null;
  isSlowestFirst?: boolean;
  children: ComponentChildren;
}

/** A figure, which leads to the traces behind it. */
export function TracesLink({ answer, query, isSlowestFirst, children }: TracesProps): JSX.Element {
  if (query === null) return <span>{children}</span>;
  const sort = isSlowestFirst ? 'slowest' : undefined;
  const href = searchPath({ q: query, sort, ...fixedRange(answer.startUs, answer.endUs) });
  return <Link href={href}>{children}</Link>;
}
