import { randomUUID } from 'node:crypto';
import { clipped } from '../../analysis/format';
import type { AlertStatus, AlertsAnswer, TestAnswer } from '../../analysis/query-api/alerts';
import { pause, waitAtMost } from '../../service/backoff';
import { type Log, RateLimitedLog } from '../../service/log';
import type { AlertStore } from '../../store/alert-store';
import { concurrencyLimit, QueryError, quoted } from '../service/errors';
import type { AlertSource } from '../service/query-service';
import type { AlertListener } from './alert-metrics';
import { Checker, type CheckSources } from './checks/checker';
import { bodyOf } from './delivery/formats';
import { applyOutcome, type Outcome, pruneFailures } from './delivery/outbox';
import { Sender } from './delivery/sender';
import { post, SEND_TIMEOUT_MS } from './delivery/webhook';
import { overviewOf, statusOf } from './overview';
import { type AlertSettings, digestOf } from './rule';
import { SharedState } from './shared-state';
import { messageOf, parseState, type State } from './state';
import { applyCheck, applyRules, newRuleState } from './transitions';

/** Longer than an attempt, so that no other process sends a message that is still on its way. */
const LEASE_MS = 3 * SEND_TIMEOUT_MS;
const STEP_MS = 1000;
/** A store that hangs must not hold up the shutdown. */
const MAX_CLOSING_MS = SEND_TIMEOUT_MS + 2000;

export interface AlerterOptions {
  readonly store: AlertStore;
  /** Called for each step, since settings reload. */
  settings(): AlertSettings;
  sources(): CheckSources;
  readonly log: Pick<Log, 'info' | 'warn'>;
  readonly onEvent: AlertListener;
  readonly leaseMs?: number;
  readonly nowUs?: () => number;
}

/**
 * Checks the rules and sends their messages, if this process is the leader. Checks and deliveries run
 * beside one loop, which alone changes the state. A message is sent only after it has been saved.
 */
export class Alerter implements AlertSource {
  readonly #shared: SharedState;
  readonly #checker: Checker;
  readonly #sender: Sender;
  readonly #log: RateLimitedLog;
  readonly #nowUs: () => number;
  readonly #limitTests = concurrencyLimit(2, 429, 'test messages are being sent; try again', 5);
  #wake = new AbortController();
  #loop: Promise<void> | undefined;
  #isClosing = false;
  #hasReported = false;
  #problem: string | undefined;

  constructor(private readonly options: AlerterOptions) {
    this.#nowUs = options.nowUs ?? (() => Date.now() * 1000);
    this.#shared = new SharedState(options.store, options.leaseMs ?? LEASE_MS);
    this.#checker = new Checker(options.sources, () => this.wake());
    const publicUrl = (): string => options.settings().publicUrl;
    this.#sender = new Sender(publicUrl, (outcome) => this.#onOutcome(outcome));
    this.#log = new RateLimitedLog(options.log);
  }

  start(): this {
    this.#loop = this.#run();
    return this;
  }

  /** Takes the next step now, as after a change of the settings. */
  wake(): void {
    this.#wake.abort();
  }

  async list(): Promise<AlertsAnswer> {
    const { rules } = this.options.settings();
    let [state, problem] = [this.#shared.state, this.#problem];
    if (!this.#isActive) {
      try {
        state = parseState((await this.options.store.read()).text);
      } catch (error) {
        problem = (error as Error).message;
      }
    }
    const { isLeader } = this.#shared;
    return overviewOf(state, rules, { isLeader, problem, nowUs: this.#nowUs() });
  }

  status(): AlertStatus | undefined {
    return this.#isActive ? statusOf(this.#shared.state, this.#problem) : undefined;
  }

  async test(name: string): Promise<TestAnswer> {
    const { rules, publicUrl } = this.options.settings();
    const rule = rules.find((each) => each.name === name);
    if (!rule) throw new QueryError(404, `there is no alert rule ${quoted(name)}`);
    const startedUs = this.#nowUs();
    const summary = 'This is a test of the webhook. Nothing is wrong.';
    const alert = { id: digestOf(randomUUID()), startedUs, summary, examples: [], notes: [] };
    const message = messageOf(newRuleState(rule), 'test', alert);
    const body = bodyOf(message, publicUrl, startedUs);
    const failure = await this.#limitTests(() => post(rule, message.id, body));
    return { rule: name, delivered: !failure, reason: failure?.reason };
  }

  /** Waits for the messages that are on their way, records them, and lets another process lead at once. */
  async close(): Promise<void> {
    this.#isClosing = true;
    this.wake();
    await waitAtMost(MAX_CLOSING_MS, this.#leave());
  }

  async #leave(): Promise<void> {
    await this.#loop;
    this.#checker.reset();
    await this.#sender.finish();
    if (!this.#shared.isLeader) return;
    await this.#guarded(async () => {
      await this.#shared.refresh();
      if (this.#shared.isLeader) await this.#save(this.#draft(), this.#sender.outcomes, true);
    });
  }

  /** A process without rules never takes the lead, or it would end the alerts of those that have some. */
  get #isActive(): boolean {
    return this.options.settings().rules.length > 0 || this.#shared.isLeader;
  }

  async #run(): Promise<void> {
    while (!this.#isClosing) {
      this.#wake = new AbortController();
      if (this.#isActive) {
        await this.#guarded(() => this.#step());
        this.#sendRepeats();
        this.#report(this.#shared.state);
      } else if (this.#hasReported) this.#report(parseState(''));
      const stepMs = Math.min(STEP_MS, this.options.settings().intervalMs);
      const waitMs = this.#shared.isLeader && !this.#problem ? stepMs : 2 * stepMs;
      await pause(this.#isActive ? waitMs : 3_600_000, this.#wake.signal);
    }
  }

  async #step(): Promise<void> {
    const [shared, sender] = [this.#shared, this.#sender];
    await shared.refresh();
    const settings = this.options.settings();
    sender.follow(settings.rules, shared.state);
    if (!shared.isLeader) {
      this.#checker.reset();
      if (!shared.isVacant || settings.rules.length === 0) return;
    }
    const [nowUs, { outcomes }, draft] = [this.#nowUs(), sender, this.#draft()];
    applyRules(draft, settings.rules, nowUs);
    for (const [fingerprint, check] of this.#checker.takeFinished()) {
      applyCheck(draft, fingerprint, check, nowUs);
    }
    pruneFailures(draft, nowUs);
    const isDone = draft.rules.length === 0 && draft.outbox.length === 0;
    // Writing before an attempt proves that this process still leads, and will until the attempt ends.
    const mustSave =
      isDone || outcomes.length > 0 || shared.needsRenewal || sender.due(draft, nowUs).length > 0;
    if (mustSave || shared.differsFrom(draft)) {
      if (!(await this.#save(draft, outcomes, isDone))) return this.#checker.reset();
      if (shared.isVacant) return; // the write took longer than the lease, or gave it up
      for (const attempt of sender.due(shared.state, nowUs)) sender.start(attempt, nowUs);
    }
    this.#checker.startDue(shared.state, settings, nowUs);
  }

  /** The state, with the outcomes of the attempts that have ended. */
  #draft(): State {
    const draft = this.#shared.draft();
    for (const outcome of this.#sender.outcomes) applyOutcome(draft, outcome, this.#nowUs());
    return draft;
  }

  async #save(draft: State, outcomes: readonly Outcome[], isLeaving: boolean): Promise<boolean> {
    const before = this.#shared.state;
    if (!(await this.#shared.save(draft, this.#nowUs(), isLeaving))) return false;
    this.#sender.markSaved(outcomes);
    const { log, onEvent } = this.options;
    const known = new Set(before.outbox.map(({ message }) => message.id));
    for (const { id, rule, status } of draft.outbox.map(({ message }) => message)) {
      if (known.has(id)) continue;
      log.info(
        { rule: rule.name, id },
        status === 'firing' ? 'An alert fires' : 'An alert has ended',
      );
    }
    for (const { messageId: id, rule, reason, isDropped } of draft.failures) {
      if (!isDropped || !known.has(id)) continue;
      log.warn({ rule, id, reason }, 'An alert message was dropped');
      onEvent({ type: 'dropped' });
    }
    return true;
  }

  /** Also while the store is down, or Alertmanager would take that for the end of every alert. */
  #sendRepeats(): void {
    if (!this.#shared.isLeader) return;
    const nowUs = this.#nowUs();
    for (const attempt of this.#sender.dueRepeats(this.#shared.state, nowUs)) {
      this.#sender.start(attempt, nowUs);
    }
  }

  async #guarded(work: () => Promise<void>): Promise<void> {
    try {
      await work();
      this.#problem = undefined;
    } catch (error) {
      this.#problem = clipped((error as Error).message, 500);
      this.#checker.reset();
      this.#log.warn('Cannot use the state of alerts, so none fires or ends', {
        reason: this.#problem,
      });
    }
  }

  #onOutcome({ message, failure }: Outcome): void {
    this.options.onEvent({ type: 'attempt', result: failure ? 'failed' : 'delivered' });
    if (failure) {
      const details = { rule: message.rule.name, id: message.id, reason: failure.reason };
      this.#log.warn('Cannot deliver an alert message', details);
    }
    this.wake();
  }

  #report({ rules, outbox }: State): void {
    this.#hasReported = true;
    const gauges = {
      firing: rules.flatMap(({ open }) => open).length,
      rules_unknown: rules.filter(({ latest }) => latest?.isUnknown).length,
      messages_pending: outbox.length,
      store_up: this.#problem ? 0 : 1,
    };
    this.options.onEvent({ type: 'state', gauges });
  }
}
