import { locationText } from '../../../analysis/deploys/describe';
import { type Regression, UNVERSIONED_NOTE } from '../../../analysis/deploys/regression-types';
import { clipped } from '../../../analysis/format';
import type { AlertTraces } from '../../../analysis/query-api/alerts';
import { parseQuery } from '../../../query-language/parse';
import type { Rule } from '../rule';
import {
  askWhole,
  type Check,
  type CheckScope,
  causeOf,
  examplesOf,
  MAX_SENTENCE_LENGTH,
  namesRequiredBy,
  type Reading,
} from './check';
import { appliesTo, checkOf, DAY_US, fireEach, unlessNoSpans } from './subjects';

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
  return unlessNoSpans(scope, rule, checkOf('regression', open, fired, notes));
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
  const { sentence, examples, locations } =
    answer?.regressions.find((each) => each.id === id) ?? regression;
  // Explain compares traces within the new version, so it may name an operation that did not change.
  const { cause } = locations?.length
    ? { cause: `${locations.map(locationText).join('. ')}.` }
    : await causeOf(scope, { ...traces, by: type === 'slower' ? 'slow' : 'failing' });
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
