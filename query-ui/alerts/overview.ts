import type { AlertStatus, AlertsAnswer, RuleStatus } from '../../analysis/query-api/alerts';
import type { Rule } from './rule';
import type { RuleState, State } from './state';
import { newRuleState } from './transitions';

/** A check, or a write, that is older than this says nothing about the present. */
const STALE_US = 150e6;

export function statusOf({ outbox, failures }: State, problem: string | undefined): AlertStatus {
  return { problem, pendingMessages: outbox.length, failures };
}

/** @param isLeader whether this process is the one that checks */
export function overviewOf(
  state: State,
  rules: readonly Rule[],
  { isLeader, problem, nowUs }: { isLeader: boolean; problem?: string; nowUs: number },
): AlertsAnswer {
  const own = rules
    .map(newRuleState)
    .map((fresh) => state.rules.find((each) => each.fingerprint === fresh.fingerprint) ?? fresh);
  const isLedByAnother = !isLeader && state.leader && nowUs - state.writtenUs < STALE_US;
  const differs =
    own.length !== state.rules.length || own.some((each) => !state.rules.includes(each));
  const showsOthers = isLedByAnother && differs;
  return {
    rules: (showsOthers ? state.rules : own).map((rule) => ruleStatusOf(rule, nowUs)),
    ...statusOf(state, problem),
    notes: showsOthers
      ? [
          'These are the rules of the query process that does the checks. This one has other rules: give all the same.',
        ]
      : [],
  };
}

function ruleStatusOf({ description, latest, open }: RuleState, nowUs: number): RuleStatus {
  const isStale = latest !== undefined && nowUs - latest.checkedUs > STALE_US;
  const isUnknown = !latest || latest.isUnknown || isStale;
  const isRecovering = open.some(({ recoveringSinceUs }) => recoveringSinceUs !== undefined);
  const notes = [
    isStale && 'The latest check is overdue.',
    isRecovering && 'An alert ends once its condition has been unmet for 5 minutes.',
  ].filter((note) => note !== false);
  return {
    ...description,
    state: open.length > 0 ? 'firing' : isUnknown ? 'unknown' : 'ok',
    summary: latest?.summary ?? 'It has not been checked yet.',
    checkedUs: latest?.checkedUs,
    traces: latest?.traces,
    notes: [...notes, ...(latest?.notes ?? [])],
    alerts: open.map(({ alert }) => alert),
  };
}
