import { formatCount } from '../../../analysis/format';
import { newResource, newScope, newSpan } from '../../../proto/span';
import { decide } from '../../../query-language/condition';
import { meets } from '../../../query-language/evaluate';
import { parseQuery } from '../../../query-language/parse';
import type { Names } from '../../service/breakdown/selection';
import type { Rule } from '../rule';
import { type Check, type CheckScope, NO_SPANS_NOTE, namesRequiredBy, type Reading } from './check';

/* Shared by the rules that have an alert for each thing that they find: an error group, or a regression. */

/** Each costs an explanation and a message. The next check takes more. */
const MAX_FIRING_AT_ONCE = 10;
export const HOUR_US = 3600e6;
export const DAY_US = 24 * HOUR_US;

export async function hasSpans(
  { ask, queries }: CheckScope,
  { environment }: Rule,
  names: Names,
  range: CheckScope['window'],
): Promise<boolean> {
  // A long step widens the range, which matters only to a short one.
  const stepUs = range.endUs - range.startUs > 12 * HOUR_US ? 600e6 : 60e6;
  const request = { ...names, ...range, environment, by: [], stepUs };
  const { series } = await ask((context) => queries.charts(context, request));
  return series.length > 0;
}

/** To find nothing among no spans is not health. Only names count, since other conditions may match only when something is wrong. */
export async function unlessNoSpans(scope: CheckScope, rule: Rule, check: Check): Promise<Check> {
  const { window } = scope;
  const names = namesRequiredBy(parseQuery(rule.query));
  if (check.readings.length > 0 || (await hasSpans(scope, rule, names, window))) return check;
  const day = { ...window, startUs: window.endUs + 1 - DAY_US };
  if (await hasSpans(scope, rule, names, day)) return check;
  const notes = [NO_SPANS_NOTE, ...check.notes];
  return { ...check, summary: 'No span matched in the last day.', isUnknown: true, notes };
}

/** Whether the rule's query holds for these names. Undefined if that depends on more than them. */
export function appliesTo(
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
export async function fireEach<Subject extends { readonly id: string }>(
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

export function checkOf(
  noun: string,
  open: Reading[],
  fired: Reading[],
  notes: readonly string[],
): Check {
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
