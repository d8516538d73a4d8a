import type { JSX } from 'preact';
import type { StatusAnswer } from '../../../analysis/query-api/status';
import { Deliveries } from '../alerts/deliveries';
import { getJson } from '../api/request';
import { useRequest } from '../api/use-request';
import { Notice, Outdated, RequestProgress } from '../display/notice';
import { useTitle } from '../navigation/history';
import { ProcessSection } from './process-status';
import './status.css';

const REFRESH_MS = 2000;

export function StatusPage(): JSX.Element {
  useTitle('Status');
  const request = useRequest(
    '',
    (signal) => getJson<StatusAnswer>('status', {}, signal),
    () => REFRESH_MS,
  );
  const { value } = request;
  if (!value) return <RequestProgress request={request} subject="status" />;
  if (value.processes.length === 0) {
    return (
      <Notice title="This server only reads traces">
        <p>
          To see what was received and dropped, start it with each collector, ingester and agent:
        </p>
        <pre>
          spanline query --status-from http://collector:14268 --status-from http://agent:5778
        </pre>
        <Deliveries status={value.alerts} />
      </Notice>
    );
  }
  return (
    <div class="page status-page">
      <h1 class="unseen">Status</h1>
      <Outdated request={request} />
      <Deliveries status={value.alerts} />
      {value.processes.map((process) =>
        'problem' in process ? (
          <section key={process.name}>
            <h2>{process.name}</h2>
            <p class="note">
              It cannot be read: {process.problem}. Check that it runs, and its address in
              --status-from.
            </p>
          </section>
        ) : (
          <ProcessSection key={process.name} process={process} />
        ),
      )}
    </div>
  );
}
