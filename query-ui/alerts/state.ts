import type {
  Alert,
  AlertTraces,
  DeliveryFailure,
  RuleDescription,
} from '../../analysis/query-api/alerts';

/** Raise it with any change to these types that an earlier release would misread. */
const STATE_FORMAT = 1;

/** The document in the `AlertStore`. */
export interface State {
  readonly format: number;
  /** The one process that checks rules and sends messages, for as long as it keeps writing. */
  leader?: string;
  writtenUs: number;
  /** Since when some process has been running without a break. */
  watchedSinceUs: number;
  rules: RuleState[];
  /** The messages that are not delivered yet, the oldest first. */
  outbox: PendingMessage[];
  failures: DeliveryFailure[];
}

export interface RuleState {
  readonly fingerprint: string;
  readonly description: RuleDescription;
  readonly labels: Readonly<Record<string, string>>;
  /** See `destinationOf`. */
  readonly destination: string;
  latest?: LatestCheck;
  open: OpenAlert[];
  /** The error groups and regressions whose alerts have ended, and which do not fire again. */
  ended: string[];
}

export interface LatestCheck {
  readonly checkedUs: number;
  readonly summary: string;
  readonly isUnknown?: boolean;
  readonly traces?: AlertTraces;
  readonly notes: readonly string[];
}

export interface OpenAlert {
  readonly alert: Alert;
  /** Since when every check has found its condition unmet. */
  recoveringSinceUs?: number;
}

export interface Message {
  /** The same in every attempt, by whichever process. */
  readonly id: string;
  readonly status: 'firing' | 'resolved' | 'test';
  readonly rule: RuleDescription;
  readonly labels: Readonly<Record<string, string>>;
  readonly destination: string;
  readonly alert: Alert;
  readonly endedUs?: number;
}

export interface PendingMessage {
  readonly message: Message;
  attempts: number;
  dueUs: number;
}

export function parseState(text: string): State {
  if (text === '') {
    const empty = { rules: [], outbox: [], failures: [] };
    return { format: STATE_FORMAT, writtenUs: 0, watchedSinceUs: 0, ...empty };
  }
  const state: State = JSON.parse(text);
  if (state.format === STATE_FORMAT) return state;
  throw new Error(
    `The state of alerts has format ${state.format}, and this Spanline reads format ${STATE_FORMAT}. Upgrade Spanline.`,
  );
}

export function messageOf(
  { description: rule, labels, destination }: Omit<RuleState, 'open' | 'ended'>,
  status: Message['status'],
  alert: Alert,
  endedUs?: number,
): Message {
  return { id: `${alert.id}-${status}`, status, rule, labels, destination, alert, endedUs };
}
