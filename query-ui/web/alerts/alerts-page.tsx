import type { JSX } from 'preact';
import {
  type Alert,
  type AlertsAnswer,
  type AlertTraces,
  describeRule,
  type RuleStatus,
} from '../../../analysis/query-api/alerts';
import { shortTraceId } from '../../../proto/ids';
import { getJson } from '../api/request';
import { useRequest } from '../api/use-request';
import { Notice, Outdated, RequestProgress } from '../display/notice';
import { useEnvironment } from '../navigation/environment';
import { useTitle } from '../navigation/history';
import { Link } from '../navigation/link';
import { searchPath, tracePath } from '../navigation/routes';
import { formatTimestamp } from '../time/zone';
import { Deliveries } from './deliveries';
import './alerts.css';

const REFRESH_MS = 5000;
const STATES = { firing: 'Firing', unknown: 'Unknown', ok: 'OK' };
const FORMATS = { json: 'JSON', slack: 'Slack', alertmanager: 'Alertmanager' };
const EXAMPLE = `alerts:
  - name: checkout errors
    query: service=checkout kind=server
    when: error_rate > 5%
    over: 5m
    webhook: https://hooks.example/alerts`;

export function AlertsPage(): JSX.Element {
  useTitle('Alerts');
  const environment = useEnvironment();
  const request = useRequest(
    environment ?? '',
    (signal) => getJson<AlertsAnswer>('alerts', { environment }, signal),
    () => REFRESH_MS,
  );
  const { value } = request;
  if (!value) return <RequestProgress request={request} subject="alerts" />;
  if (value.rules.length === 0) {
    return (
      <Notice
        title={`There are no alert rules${environment ? ' for this environment' : ''}`}
        problem={value.problem}
      >
        <p>Add one to the configuration file. It applies without a restart.</p>
        <pre>{EXAMPLE}</pre>
      </Notice>
    );
  }
  const order = Object.keys(STATES);
  const rules = [...value.rules].sort((a, b) => order.indexOf(a.state) - order.indexOf(b.state));
  return (
    <div class="page alerts-page">
      <h1 class="unseen">Alerts</h1>
      <Outdated request={request} />
      {value.notes.map((note) => (
        <p key={note} class="note">
          {note}
        </p>
      ))}
      <Deliveries status={value} />
      {rules.map((rule) => (
        <Rule key={rule.name} rule={rule} />
      ))}
      <p class="alert-aside">
        To try a rule's webhook, run <code>spanline alerts --test NAME</code>.
      </p>
    </div>
  );
}

function Rule({ rule }: { rule: RuleStatus }): JSX.Element {
  const { name, state, summary, traces, notes, checkedUs, alerts, format } = rule;
  return (
    <section class="card alert-rule" data-state={state} aria-label={name}>
      <h2>
        <span class="alert-state">{STATES[state]}</span> {name}
      </h2>
      <p class="alert-aside">
        <code>{describeRule(rule)}</code> · {FORMATS[format]}
        {checkedUs !== undefined && ` · checked at ${formatTimestamp(checkedUs)}`}
      </p>
      <p>
        <Summary text={summary} traces={traces} /> {notes.join(' ')}
      </p>
      {alerts.map((alert) => (
        <FiringAlert key={alert.id} alert={alert} />
      ))}
    </section>
  );
}

function FiringAlert({ alert }: { alert: Alert }): JSX.Element {
  const { startedUs, summary, traces, cause, examples } = alert;
  return (
    <div class="alert-firing">
      <p>
        <strong>Fired at {formatTimestamp(startedUs)}.</strong>{' '}
        <Summary text={summary} traces={traces} />
      </p>
      {cause && <p>Cause: {cause}</p>}
      {examples.length > 0 && (
        <p class="alert-examples">
          {examples.map((traceId, at) => (
            <Link key={traceId} href={tracePath(shortTraceId(traceId))}>
              Example {at + 1}
            </Link>
          ))}
        </p>
      )}
    </div>
  );
}

function Summary({ text, traces }: { text: string; traces?: AlertTraces }): JSX.Element {
  if (!traces) return <span>{text}</span>;
  const { query: q, environment, startUs, endUs } = traces;
  const href = searchPath({ q, environment, start: String(startUs), end: String(endUs) });
  // Without the empty value, the link would take the environment that is chosen in the header.
  return <Link href={environment ? href : `${href}&environment=`}>{text}</Link>;
}
