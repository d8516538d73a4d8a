import { describeFailure, describeRule, type RuleStatus } from '../../../analysis/query-api/alerts';
import { shortTraceId } from '../../../proto/ids';
import { enclose, isoTime, MAX_ROWS, quote, section } from '../format';
import { defineTool, ENVIRONMENT } from './tool';

const ORDER = ['firing', 'unknown', 'ok'];

export const getAlerts = defineTool({
  name: 'get_alerts',
  title: 'List the alert rules and their state',
  description:
    'Lists the alert rules, those that fire first, each with its latest figure. For an alert that ' +
    'fires, it gives the cause, a query and example traces. It also lists failed deliveries.',
  takes: { environment: ENVIRONMENT },
  async answer(request, { queries, context }) {
    const { rules, failures, problem, notes } = await queries.alerts(context, request);
    const sorted = rules.toSorted((a, b) => ORDER.indexOf(a.state) - ORDER.indexOf(b.state));
    return [
      ...(problem ? [`No alert can fire or end: ${enclose(problem)}`] : []),
      ...notes,
      ...(rules.length > 0 ? sorted.flatMap(ruleLines) : ['There are no alert rules.']),
      ...section(
        'Messages that were not delivered:',
        failures,
        (failure) =>
          `${quote(failure.rule)} at ${isoTime(failure.atUs)}: ${describeFailure(failure)}`,
      ),
    ];
  },
});

function ruleLines(rule: RuleStatus): string[] {
  const { name, state, summary, notes, alerts } = rule;
  const lines = alerts
    .slice(0, MAX_ROWS)
    .flatMap(({ startedUs, summary, cause, traces, examples }) => [
      `- Fired at ${isoTime(startedUs)}: ${enclose(summary)}`,
      cause && `  Cause: ${enclose(cause)}`,
      traces &&
        `  Query: ${enclose(traces.query, 1100)} from ${isoTime(traces.startUs)} to ${isoTime(traces.endUs + 1)}`,
      examples.length > 0 && `  Example traces: ${examples.map(shortTraceId).join(', ')}`,
    ]);
  return [
    `${quote(name)} is ${state}. Rule: ${enclose(describeRule(rule))}. Latest check: ${enclose([summary, ...notes].join(' '))}`,
    ...lines.filter((line) => typeof line === 'string'),
    ...(alerts.length > MAX_ROWS ? [`- … and ${alerts.length - MAX_ROWS} more.`] : []),
  ];
}
