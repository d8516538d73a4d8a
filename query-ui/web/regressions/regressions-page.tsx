import type { JSX } from 'preact';
import { deployText, verdictText } from '../../../analysis/deploys/describe';
import {
  type ComparedDeploy,
  type RegressionsAnswer,
  UNVERSIONED_NOTE,
} from '../../../analysis/deploys/regression-types';
import { MINUTE_US } from '../../../analysis/graph/chart-types';
import { fetchServices, getJson } from '../api/request';
import { useRequest } from '../api/use-request';
import { type Choice, MAX_CHOICES, Picker } from '../display/fields';
import { Notice, RequestProgress } from '../display/notice';
import { Table } from '../display/table';
import { useEnvironment } from '../navigation/environment';
import { addressOf, type HistoryEntry, navigateWith, useTitle } from '../navigation/history';
import { Link } from '../navigation/link';
import { RangePicker } from '../time/range-picker';
import { boundsOf, fixedRange, readRange } from '../time/time-range';
import { formatTimestamp } from '../time/zone';
import { RegressionCard } from './regression-card';
import './regressions.css';

/** A comparison goes on after its deploy, so even that of a range that is over may change. */
const REFRESH_MS = 60_000;
const CHARTED_US = 60 * MINUTE_US;

export function RegressionsPage({ entry }: { entry: HistoryEntry }): JSX.Element {
  useTitle('What changed');
  const environment = useEnvironment();
  const service = entry.parameters.get('service') ?? '';
  const range = readRange(entry.parameters, '24h');
  const request = useRequest(
    JSON.stringify([service, environment, range]),
    (signal) => {
      const parameters = { service, environment, locate: 'true', ...boundsOf(range, Date.now()) };
      return getJson<RegressionsAnswer>('regressions', parameters, signal);
    },
    () => REFRESH_MS,
  );
  const services = useRequest('', fetchServices).value ?? [];
  const choices = services.slice(0, MAX_CHOICES).map((name): Choice => [name, name]);
  const answer = request.value;
  return (
    <div class="page regressions-page" aria-busy={request.loading}>
      <h1>What changed</h1>
      <div class="toolbar">
        <Picker
          name="service"
          label="Service"
          value={service}
          choices={[['', 'All services'], ...choices]}
          onChange={(chosen) => navigateWith({ service: chosen })}
        />
        <RangePicker range={range} onChange={navigateWith} />
      </div>
      <RequestProgress request={request} subject="deploys" />
      {answer?.notes.map((note) => (
        <p key={note} class="note">
          {note}
        </p>
      ))}
      {answer?.deploys.length === 0 && (
        <Notice title="No deploys found in this time range">
          <p>
            A deploy is a new value of the attribute <code>service.version</code>.{' '}
            {answer.notes.includes(UNVERSIONED_NOTE)
              ? 'Those after the upgrade will appear here.'
              : 'Check that your services send it, or choose a longer range.'}
          </p>
        </Notice>
      )}
      {answer?.regressions.map((regression) => (
        <RegressionCard key={regression.id} regression={regression} />
      ))}
      {answer && answer.deploys.length > 0 && <Deploys deploys={answer.deploys} />}
    </div>
  );
}

function Deploys({ deploys }: { deploys: readonly ComparedDeploy[] }): JSX.Element {
  return (
    <Table label="Deploys" headings={['Deploy', 'Time', 'Result'].map((title) => ({ title }))}>
      {deploys.map((deploy) => {
        const { service, environment, version, startUs } = deploy;
        const around = fixedRange(startUs - CHARTED_US, startUs + CHARTED_US - 1);
        return (
          <tr key={JSON.stringify([service, environment, version, startUs])}>
            <th scope="row">
              <Link href={addressOf('/monitor', { service, environment, ...around })}>
                {deployText(deploy)}
              </Link>
            </th>
            <td>{formatTimestamp(startUs)}</td>
            <td class={deploy.verdict === 'regressed' ? 'regressed' : undefined}>
              {verdictText(deploy)}
            </td>
          </tr>
        );
      })}
    </Table>
  );
}
