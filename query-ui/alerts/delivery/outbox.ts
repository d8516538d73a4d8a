import type { DeliveryFailure } from '../../../analysis/query-api/alerts';
import { type BackoffPolicy, backoffMs } from '../../../service/backoff';
import type { Message, PendingMessage, State } from '../state';

export const MAX_PENDING = 500;
/** With the backoff, about six hours. */
export const MAX_ATTEMPTS = 100;
/** For a message that the webhook calls malformed, or whose webhook no rule names any more. */
const FEW_ATTEMPTS = 5;
const BACKOFF: BackoffPolicy = { firstMs: 2000, maxMs: 300_000, jitter: true };
const MAX_RETRY_AFTER_MS = 900_000;
const MAX_FAILURES = 50;
const FAILURE_LIFETIME_US = 86_400e6;

/** How one attempt went. */
export interface Outcome {
  readonly message: Message;
  /** It is not in the outbox, and only tells Alertmanager that an alert still fires. */
  readonly isRepeat?: boolean;
  readonly failure?: {
    /** A sentence with no secret in it. */
    readonly reason: string;
    readonly retryAfterMs?: number;
    /** Trying again is unlikely to help. */
    readonly isLasting?: boolean;
  };
}

export function enqueue(state: State, message: Message, nowUs: number): void {
  if (state.outbox.length >= MAX_PENDING) {
    // A webhook that is down must not cost the others their messages.
    const counts = new Map<string, number>();
    for (const { message: each } of state.outbox) {
      counts.set(each.destination, (counts.get(each.destination) ?? 0) + 1);
    }
    const most = Math.max(...counts.values());
    const oldest = state.outbox.findIndex((each) => counts.get(each.message.destination) === most);
    const [{ message: dropped, attempts }] = state.outbox.splice(oldest, 1);
    const reason = `Over ${MAX_PENDING} messages were waiting.`;
    noteFailure(state, dropped, { atUs: nowUs, reason, attempts, isDropped: true });
  }
  state.outbox.push({ message, attempts: 0, dueUs: nowUs });
}

/** The messages to try now. Those about one thing keep their order, so that no end overtakes its start. */
export function dueMessages({ outbox }: State, nowUs: number): Message[] {
  const seen = new Set<string>();
  const isDue = ({ message: { destination, rule, alert }, dueUs }: PendingMessage): boolean => {
    const topic = JSON.stringify([destination, rule.name, alert.subject]);
    if (seen.has(topic)) return false;
    seen.add(topic);
    // A wait longer than any that is set means that the clock has gone back.
    return dueUs <= nowUs || dueUs > nowUs + MAX_RETRY_AFTER_MS * 1000;
  };
  return outbox.filter(isDue).map(({ message }) => message);
}

/** Applying an outcome twice does no harm, beyond counting one more attempt. */
export function applyOutcome(state: State, outcome: Outcome, nowUs: number): void {
  const { message, failure, isRepeat } = outcome;
  const pending = state.outbox.find((each) => each.message.id === message.id);
  const remove = (): void => {
    state.outbox = state.outbox.filter((each) => each !== pending);
  };
  if (!failure) {
    remove();
    state.failures = state.failures.filter(({ messageId }) => messageId !== message.id);
  } else if (pending) {
    const attempts = ++pending.attempts;
    const isDropped = attempts >= (failure.isLasting ? FEW_ATTEMPTS : MAX_ATTEMPTS);
    const askedMs = Math.min(failure.retryAfterMs ?? 0, MAX_RETRY_AFTER_MS);
    pending.dueUs = nowUs + Math.round(1000 * Math.max(askedMs, backoffMs(BACKOFF, attempts)));
    if (isDropped) remove();
    noteFailure(state, message, { atUs: nowUs, reason: failure.reason, attempts, isDropped });
  } else if (isRepeat) {
    const before = state.failures.find(({ messageId }) => messageId === message.id);
    const attempts = (before?.attempts ?? 0) + 1;
    noteFailure(state, message, {
      atUs: nowUs,
      reason: failure.reason,
      attempts,
      isDropped: false,
    });
  }
}

/** Forgets old failures, and those of repeats for alerts that have ended. */
export function pruneFailures(state: State, nowUs: number): void {
  const current = new Set([
    ...state.outbox.map(({ message }) => message.id),
    ...state.rules.flatMap(({ open }) => open.map(({ alert }) => `${alert.id}-firing`)),
  ]);
  state.failures = state.failures.filter(({ isDropped, atUs, messageId }) =>
    isDropped ? nowUs - atUs < FAILURE_LIFETIME_US : current.has(messageId),
  );
}

function noteFailure(
  state: State,
  { id: messageId, rule }: Message,
  failure: Omit<DeliveryFailure, 'messageId' | 'rule'>,
): void {
  const others = state.failures.filter((each) => each.messageId !== messageId);
  state.failures = [{ messageId, rule: rule.name, ...failure }, ...others].slice(0, MAX_FAILURES);
}
