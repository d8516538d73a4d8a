import { type Regression, UNVERSIONED_NOTE } from '../../../analysis/deploys/regression-types';
import { clipped, formatCount } from '../../../analysis/format';
import type { ErrorGroup } from '../../../analysis/groups/answers';
import { type AlertTraces, describeWindow } from '../../../analysis/query-api/alerts';
import { newResource, newScope, newSpan } from '../../../proto/span';
import { decide } from '../../../query-language/condition';
import { meets } from '../../../query-language/evaluate';
import { parseQuery } from '../../../query-language/parse';
import { fieldTermOf } from '../../../query-language/print';
import type { Rule } from '../rule';
import {
  askWhole,
  type Check,
  type CheckScope,
  causeOf,
  examplesOf,
  MAX_EXAMPLES,
  MAX_SENTENCE_LENGTH,
  namesRequiredBy,
  type Reading,
} from './check';

/* The rules that have an alert for each thing that they find: an error group, or a regression. */

/** Each costs an explanation and a message. The next check takes more. */
const MAX_FIRING_AT_ONCE = 10;
const MAX_GROUPS = 1000;
const HOUR_US = 3600e6;
const DAY_US = 24 * HOUR_US;

export async function checkNewErrors(scope: CheckScope, rule: Rule): Promise<Check> {
  const { queries, window, state } = scope;
  const { environment, query } = rule;
  const { services } = namesRequiredBy(parseQuery(query));
  const request = { ...window, environment, services, limit: MAX_GROUPS };
  const { groups, groupCount, notes } = await askWhole(scope, (context) =>
    queries.errors(context, request),
  );
  const during = describeWindow(rule.overMinutes);
  const open = state.open.flatMap(({ alert: { subject, startedUs, summary } }): Reading[] => {
    const isFailing = groups.some(({ id }) => id === subject);
    if (window.endUs - startedUs > DAY_US) {
      const lead = `It is a day old, so no longer new${isFailing ? ', but it still happens' : ''}.`;
      return [{ subject, verdict: 'ends', summary: `${lead} At first: ${summary}` }];
    }
    if (!isFailing && groups.length < groupCount) return [];
    const verdict = isFailing ? 'holds' : 'recovers';
    return [
      { subject, verdict, summary: `It has not happened for ${during}. At first: ${summary}` },
    ];
  });

  const isEstablished = establishedServices(scope, rule);
  const fired = await fireEach(scope, groups, async (group) => {
    const { service, spansBefore } = group;
    const applies = appliesTo(rule, { service });
    if (!spansBefore || applies === false) return undefined;
    if (!group.isNew && !(await isEstablished(service))) return undefined;
    const traces = { query: group.query, environment, ...window };
    if (applies) return newErrorReading(scope, group, traces, group.examples);
    const narrowed = { ...traces, query: `${group.query} trace.has(${query})` };
    const examples = await examplesOf(scope, narrowed);
    return examples.length > 0 ? newErrorReading(scope, group, traces, examples) : undefined;
  });
  return checkOf('new error', open, fired, notes);
}

/** In a service that has been traced for an hour, even an error that came once is new. */
function establishedServices({ ask, queries, window }: CheckScope, { environment }: Rule) {
  const known = new Map<string, boolean>();
  const range = { startUs: window.startUs - DAY_US, endUs: window.startUs - HOUR_US };
  return async (service: string): Promise<boolean> => {
    if (!known.has(service)) {
      const request = { ...range, environment, services: [service], by: [], stepUs: 600e6 };
      const { series } = await ask((context) => queries.charts(context, request));
      known.set(service, series.length > 0);
    }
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

/** It looks at the deploys of the last day, whatever the rule's window: a comparison takes time. */
export async function checkRegressions(scope: CheckScope, rule: Rule): Promise<Check> {
  const { queries, window, state } = scope;
  const [service] = namesRequiredBy(parseQuery(rule.query)).services ?? [];
  const request = {
    endUs: window.endUs,
    environment: rule.environment,
    service,
  };
  const { regressions, notes } = await askWhole(scope, (context) =>
    queries.regressions(context, request),
  );
  const open = state.open.flatMap(({ alert: { subject, startedUs, summary } }): Reading[] => {
    const found = regressions.find(({ id }) => id === subject);
    const reading = (verdict: Reading['verdict'], lead: string): Reading[] => [
      { subject, verdict, summary: `${lead} At first: ${summary}` },
    ];
    if (found?.replacedBy !== undefined) {
      return reading(
        'ends',
        `${clipped(found.replacedBy, 60) || 'Another version'} runs in its place.`,
      );
    }
    if (found) return reading('holds', '');
    // An answer with notes may have left it out.
    const isPartial = notes.some((note) => note !== UNVERSIONED_NOTE);
    if (isPartial && window.endUs - startedUs < DAY_US) return [];
    return reading(
      'recovers',
      'The comparison no longer shows it, or its deploy is over a day old.',
    );
  });

  const running = regressions.filter(({ replacedBy }) => replacedBy === undefined);
  const fired = await fireEach(scope, running, async (regression) => {
    const { query, startUs, endUs } = regression.after;
    const traces = { query, environment: rule.environment, startUs, endUs };
    const applies =
      appliesTo(rule, regression) ??
      (await examplesOf(scope, { ...traces, query: `${query} trace.has(${rule.query})` })).length >
        0;
    return applies ? regressionReading(scope, regression, traces) : undefined;
  });
  return checkOf('regression', open, fired, notes);
}

async function regressionReading(
  scope: CheckScope,
  regression: Regression,
  traces: AlertTraces,
): Promise<Reading> {
  const { id, service, environment, type, after } = regression;
  const request = {
    service,
    environment,
    version: after.version,
    endUs: scope.window.endUs,
    locate: true,
  };
  const answer = await scope
    .ask((context) => scope.queries.regressions(context, request))
    .catch(() => undefined);
  const { sentence, examples } = answer?.regressions.find((each) => each.id === id) ?? regression;
  const { cause } = await causeOf(scope, { ...traces, by: type === 'slower' ? 'slow' : 'failing' });
  const behind = type === 'failing' ? { ...traces, query: `${traces.query} error=true` } : traces;
  return {
    verdict: 'fires',
    subject: id,
    summary: clipped(sentence, MAX_SENTENCE_LENGTH),
    traces: behind,
    cause,
    examples: examples?.length ? examples : await examplesOf(scope, behind).catch(() => []),
  };
}

/** Whether the rule's query holds for these names. Undefined if that depends on more than them. */
function appliesTo(
  { query }: Rule,
  { service, operation }: { service: string; operation?: string },
): boolean | undefined {
  const span = newSpan({ ...newResource(), serviceName: service }, newScope());
  span.name = operation ?? '';
  return decide(parseQuery(query), (part) => {
    const isKnown =
      part.type.startsWith('service') ||
      (operation !== undefined && part.type.startsWith('operation'));
    return isKnown ? meets(span, part) : undefined;
  });
}

/** Leaves out those that have fired before. */
async function fireEach<Subject extends { readonly id: string }>(
  { state }: CheckScope,
  subjects: readonly Subject[],
  readingOf: (subject: Subject) => Promise<Reading | undefined>,
): Promise<Reading[]> {
  const known = new Set([...state.ended, ...state.open.map(({ alert }) => alert.subject)]);
  const readings: Reading[] = [];
  for (const subject of subjects.filter(({ id }) => !known.has(id))) {
    const reading = await readingOf(subject);
    if (reading && readings.push(reading) === MAX_FIRING_AT_ONCE) break;
  }
  return readings;
}

function checkOf(noun: string, open: Reading[], fired: Reading[], notes: readonly string[]): Check {
  const count = fired.length + open.filter(({ verdict }) => verdict === 'holds').length;
  const summary = count === 0 ? `Found no ${noun}.` : `Found ${formatCount(count, noun)}.`;
  const more = `One check sends at most ${MAX_FIRING_AT_ONCE}, so there may be more.`;
  const all = fired.length === MAX_FIRING_AT_ONCE ? [...notes, more] : notes;
  return {
    summary,
    notes: all,
    readings: [...open, ...fired.map((each) => ({ ...each, notes: all }))],
  };
}
