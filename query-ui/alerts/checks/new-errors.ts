import { clipped, formatCount } from '../../../analysis/format';
import type { ErrorGroup } from '../../../analysis/groups/answers';
import { type AlertTraces, describeWindow } from '../../../analysis/query-api/alerts';
import { parseQuery } from '../../../query-language/parse';
import { fieldTermOf } from '../../../query-language/print';
import type { Rule } from '../rule';
import {
  askWhole,
  type Check,
  type CheckScope,
  causeOf,
  endedInSilence,
  examplesOf,
  MAX_EXAMPLES,
  MAX_SENTENCE_LENGTH,
  namesRequiredBy,
  type Reading,
} from './check';
import { appliesTo, checkOf, DAY_US, fireEach, HOUR_US, hasSpans, unlessNoSpans } from './subjects';

const MAX_GROUPS = 1000;
/** After so many spans of its service without it, even an error that came once is new. */
const MIN_SPANS_BEFORE = 100;

export async function checkNewErrors(scope: CheckScope, rule: Rule): Promise<Check> {
  const { queries, window, state } = scope;
  const { environment, query } = rule;
  const { services } = namesRequiredBy(parseQuery(query));
  const request = { ...window, environment, services, limit: MAX_GROUPS };
  const { groups, groupCount, notes } = await askWhole(scope, (context) =>
    queries.errors(context, request),
  );
  const during = describeWindow(rule.overMinutes);
  const hasTraffic = tracedServices(scope, rule, window);
  const open: Reading[] = [];
  for (const { alert } of state.open) {
    const { subject, startedUs, summary, traces } = alert;
    const isFailing = groups.some(({ id }) => id === subject);
    if (window.endUs - startedUs > DAY_US) {
      const lead = `It is a day old, so no longer new${isFailing ? ', but it still happens' : ''}.`;
      open.push({ subject, verdict: 'ends', summary: `${lead} At first: ${summary}` });
    } else if (isFailing) open.push({ subject, verdict: 'holds', summary });
    else if (groups.length >= groupCount) {
      const [service] = namesRequiredBy(parseQuery(traces?.query ?? '')).services ?? [];
      const isSilent = service !== undefined && !(await hasTraffic(service));
      const lead = isSilent ? endedInSilence(during) : `It has not happened for ${during}.`;
      open.push({ subject, verdict: 'recovers', summary: `${lead} At first: ${summary}` });
    }
  }

  const earlier = { startUs: window.startUs - DAY_US, endUs: window.startUs - HOUR_US };
  const isEstablished = tracedServices(scope, rule, earlier);
  const heldBack: ErrorGroup[] = [];
  const fired = await fireEach(scope, groups, async (group) => {
    const { service, spansBefore } = group;
    const applies = appliesTo(rule, { service });
    if (spansBefore === undefined || applies === false) return undefined;
    const traces = { query: group.query, environment, ...window };
    const narrowed = { ...traces, query: `${group.query} trace.has(${query})` };
    const examples = applies ? group.examples : await examplesOf(scope, narrowed);
    if (!applies && examples.length === 0) return undefined;
    if (group.isNew || spansBefore >= MIN_SPANS_BEFORE || (await isEstablished(service))) {
      return newErrorReading(scope, group, traces, examples);
    }
    heldBack.push(group);
    return undefined;
  });
  const check = checkOf('new error', open, fired, notes);
  if (heldBack.length === 0) return unlessNoSpans(scope, rule, check);
  const [{ service, spansBefore = 0, sentence, query: heldQuery }] = heldBack;
  const held = clipped(
    `Held back ${formatCount(heldBack.length, 'first-seen error')} for lack of history: ` +
      `${clipped(service, 60)} had ${formatCount(spansBefore, 'span')} before, and it takes ${MIN_SPANS_BEFORE} to call an error new. ${sentence}`,
    MAX_SENTENCE_LENGTH,
  );
  if (check.readings.length > 0) return { ...check, notes: [held, ...check.notes] };
  const traces = { query: heldQuery, environment, ...window };
  return { ...check, summary: held, traces, isUnknown: true };
}

/** Whether a service has any span in the range. Each is asked about once. */
function tracedServices(scope: CheckScope, rule: Rule, range: CheckScope['window']) {
  const known = new Map<string, boolean>();
  return async (service: string): Promise<boolean> => {
    if (!known.has(service))
      known.set(service, await hasSpans(scope, rule, { services: [service] }, range));
    return known.get(service) === true;
  };
}

async function newErrorReading(
  scope: CheckScope,
  { id, service, operation, sentence, query }: ErrorGroup,
  traces: AlertTraces,
  examples: readonly string[],
): Promise<Reading> {
  // This error against the calls that went well, so that another error's cause is not taken for its own.
  const names = `${fieldTermOf('service', service)} ${fieldTermOf('operation', operation)}`;
  const compared = `${names} (trace.error=false OR (${query}))`;
  const { cause } = await causeOf(scope, { ...traces, query: compared, by: 'failing' });
  const summary = clipped(`New error: ${sentence}`, MAX_SENTENCE_LENGTH);
  return {
    verdict: 'fires',
    subject: id,
    summary,
    traces,
    cause,
    examples: examples.slice(0, MAX_EXAMPLES),
  };
}
