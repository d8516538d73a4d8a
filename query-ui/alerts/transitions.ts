import type { Alert } from '../../analysis/query-api/alerts';
import type { Check, Reading } from './checks/check';
import { enqueue } from './delivery/outbox';
import { descriptionOf, destinationOf, digestOf, fingerprintOf, type Rule } from './rule';
import { messageOf, type OpenAlert, type RuleState, type State } from './state';

/** How long a condition must stay unmet, unless it is clearly so, before its alert ends. */
export const RECOVERY_US = 5 * 60e6;
/** Of new errors and regressions, over all rules. */
export const MAX_OPEN_SUBJECTS = 300;
const MAX_ENDED_SUBJECTS = 200;

export function newRuleState(rule: Rule): RuleState {
  return {
    fingerprint: fingerprintOf(rule),
    description: descriptionOf(rule),
    labels: rule.labels,
    destination: destinationOf(rule),
    open: [],
    ended: [],
  };
}

/** Makes the state's rules those of the settings, and ends the alerts of the others. */
export function applyRules(state: State, rules: readonly Rule[], nowUs: number): void {
  const before = state.rules;
  state.rules = rules.map(newRuleState).map((fresh) => {
    const kept = before.find(({ fingerprint }) => fingerprint === fresh.fingerprint);
    return kept ? Object.assign(kept, { description: fresh.description }) : fresh;
  });
  for (const rule of before.filter((each) => !state.rules.includes(each))) {
    const isChanged = rules.some(({ name }) => name === rule.description.name);
    const summary = `The rule was ${isChanged ? 'changed' : 'removed'}. The problem may still be there.`;
    for (const open of rule.open) end(state, rule, open, { summary }, nowUs);
  }
}

/** Fires and ends a rule's alerts. One about which the check says nothing stays as it is. */
export function applyCheck(state: State, fingerprint: string, check: Check, nowUs: number): void {
  const rule = state.rules.find((each) => each.fingerprint === fingerprint);
  if (!rule) return;
  const { readings, ...latest } = check;
  rule.latest = { ...latest, checkedUs: nowUs };
  // Time in which nothing is known does not count toward a recovery.
  for (const open of rule.open) {
    if (!readings.some(({ subject }) => subject === open.alert.subject)) {
      open.recoveringSinceUs = undefined;
    }
  }
  for (const reading of readings) {
    const { verdict, subject } = reading;
    const open = rule.open.find(({ alert }) => alert.subject === subject);
    if (!open) {
      if (verdict === 'fires') fire(state, rule, reading, nowUs);
    } else if (verdict === 'fires' || verdict === 'holds') open.recoveringSinceUs = undefined;
    else {
      open.recoveringSinceUs ??= nowUs;
      if (verdict === 'ends' || nowUs - open.recoveringSinceUs >= RECOVERY_US) {
        end(state, rule, open, reading, nowUs);
      }
    }
  }
}

function fire(state: State, rule: RuleState, reading: Reading, nowUs: number): void {
  const { subject } = reading;
  if (subject !== undefined) {
    if (rule.ended.includes(subject)) return;
    const all = state.rules.flatMap(({ open }) => open);
    if (all.length >= MAX_OPEN_SUBJECTS && rule.latest) {
      const note = `${MAX_OPEN_SUBJECTS} alerts are firing, so no more new errors or regressions are sent.`;
      rule.latest = { ...rule.latest, notes: [...new Set([...rule.latest.notes, note])] };
      return;
    }
  }
  const id = digestOf(rule.fingerprint, subject, nowUs);
  const alert = alertOf({ id, subject, startedUs: nowUs }, reading);
  rule.open.push({ alert });
  enqueue(state, messageOf(rule, 'firing', alert), nowUs);
}

type Details = Omit<Reading, 'verdict'>;

function end(state: State, rule: RuleState, open: OpenAlert, why: Details, nowUs: number): void {
  const { subject, startedUs, traces } = open.alert;
  rule.open = rule.open.filter((each) => each !== open);
  if (subject !== undefined) rule.ended = [...rule.ended, subject].slice(-MAX_ENDED_SUBJECTS);
  // Another process's clock may have timed the start.
  const endedUs = Math.max(nowUs, startedUs + 1000);
  const alert = alertOf(open.alert, { traces, ...why });
  enqueue(state, messageOf(rule, 'resolved', alert, endedUs), nowUs);
}

function alertOf(
  { id, subject, startedUs }: Pick<Alert, 'id' | 'subject' | 'startedUs'>,
  { summary, figure, traces, cause, examples = [], notes = [] }: Details,
): Alert {
  return { id, subject, startedUs, summary, figure, traces, cause, examples, notes };
}
