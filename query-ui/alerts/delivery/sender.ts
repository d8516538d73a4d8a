import { destinationOf, type Rule } from '../rule';
import { type Message, messageOf, type State } from '../state';
import { ALERTMANAGER_LIFETIME_US, bodyOf } from './formats';
import { dueMessages, type Outcome } from './outbox';
import { post } from './webhook';

/** Alertmanager may miss three repeats in a row, and still keep the alert. */
const REPEAT_US = ALERTMANAGER_LIFETIME_US / 5;

type Attempt = Omit<Outcome, 'failure'>;

/** Posts messages, one at a time to each webhook, and keeps the outcomes until they are saved. */
export class Sender {
  /** Those of the settings, and then earlier ones whose last messages are still to be sent. */
  #rules: readonly Rule[] = [];
  #current: readonly Rule[] = [];
  /** By destination. */
  readonly #sending = new Map<string, Promise<void>>();
  #outcomes: Outcome[] = [];
  /** By message id: when Alertmanager was last told. */
  #sentUs = new Map<string, number>();

  constructor(
    private readonly publicUrl: () => string,
    private readonly onOutcome: (outcome: Outcome) => void,
  ) {}

  get outcomes(): readonly Outcome[] {
    return [...this.#outcomes];
  }

  markSaved(saved: readonly Outcome[]): void {
    this.#outcomes = this.#outcomes.filter((each) => !saved.includes(each));
  }

  /** Addresses are not stored, so that of a removed rule is kept here while the state refers to it. */
  follow(rules: readonly Rule[], state: State): void {
    const inUse = new Set([
      ...state.rules.map(({ description, destination }) => destination + description.name),
      ...state.outbox.map(({ message }) => message.destination + message.rule.name),
    ]);
    for (const rule of rules) inUse.delete(destinationOf(rule) + rule.name);
    const earlier = this.#rules.filter((rule) => inUse.has(destinationOf(rule) + rule.name));
    [this.#current, this.#rules] = [rules, [...rules, ...earlier]];
  }

  /** The next message for each webhook that is free. */
  due(state: State, nowUs: number): Attempt[] {
    return this.#firstOfEach(dueMessages(state, nowUs).map((message) => ({ message })));
  }

  /** The next alert for each Alertmanager that is free, and must hear that it still fires. */
  dueRepeats(state: State, nowUs: number): Attempt[] {
    const firing = state.rules
      .filter(({ description }) => description.format === 'alertmanager')
      .flatMap((rule) => rule.open.map(({ alert }) => messageOf(rule, 'firing', alert)));
    this.#sentUs = new Map(firing.map(({ id }) => [id, this.#sentUs.get(id) ?? 0]));
    const pending = new Set(state.outbox.map(({ message }) => message.id));
    const due = firing.filter(
      ({ id }) => !pending.has(id) && Math.abs(nowUs - (this.#sentUs.get(id) ?? 0)) >= REPEAT_US,
    );
    return this.#firstOfEach(due.map((message) => ({ message, isRepeat: true })));
  }

  start(attempt: Attempt, nowUs: number): void {
    const { message, isRepeat } = attempt;
    if (message.rule.format === 'alertmanager') this.#sentUs.set(message.id, nowUs);
    const sending = this.#post(message, nowUs).then((failure) => {
      const outcome = { ...attempt, failure };
      // While the store is down, only the latest repeat of each alert is worth keeping.
      if (isRepeat) this.markSaved(this.#outcomes.filter((each) => each.message.id === message.id));
      this.#outcomes.push(outcome);
      this.#sending.delete(message.destination);
      this.onOutcome(outcome);
    });
    this.#sending.set(message.destination, sending);
  }

  /** Each attempt has a timeout. */
  async finish(): Promise<void> {
    await Promise.all(this.#sending.values());
  }

  #firstOfEach(attempts: readonly Attempt[]): Attempt[] {
    const busy = new Set(this.#sending.keys());
    // Until its outcome is saved, the state still shows a message as due.
    for (const { message, isRepeat } of this.#outcomes)
      if (!isRepeat) busy.add(message.destination);
    return attempts.filter(
      ({ message: { destination } }) => !busy.has(destination) && busy.add(destination),
    );
  }

  async #post(message: Message, nowUs: number): Promise<Outcome['failure']> {
    const candidates = this.#rules.filter((rule) => destinationOf(rule) === message.destination);
    const rule = candidates.find(({ name }) => name === message.rule.name) ?? candidates[0];
    if (!rule) {
      const reason = 'Its webhook is no longer in the configuration, and addresses are not stored.';
      return { reason, isLasting: true };
    }
    const failure = await post(rule, message.id, bodyOf(message, this.publicUrl(), nowUs));
    const isCurrent = candidates.some((each) => this.#current.includes(each));
    return failure && (isCurrent ? failure : { ...failure, isLasting: true });
  }
}
