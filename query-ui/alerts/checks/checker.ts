import { MINUTE_US } from '../../../analysis/graph/chart-types';
import { minuteOf } from '../../service/charts';
import type { RequestContext } from '../../service/request-context';
import { type AlertSettings, fingerprintOf, type Rule } from '../rule';
import type { State } from '../state';
import { type Check, type CheckScope, unknown } from './check';
import { checkNewErrors } from './new-errors';
import { checkRegressions } from './regressions';
import { checkThreshold } from './thresholds';

/** The query service runs only a few scans and explanations at once, and people need some too. */
const MAX_RUNNING = 3;
const CALLER = { name: 'alerts', scopes: ['read'] } as const;

export type CheckSources = Pick<CheckScope, 'queries' | 'rollups'>;

/** Runs the checks that are due, and keeps what they find until it is taken. */
export class Checker {
  /** By fingerprint. A check is here from its start until its result is taken. */
  readonly #running = new Map<string, { result?: Check; readonly stop: AbortController }>();
  readonly #started = new Map<string, { atMs: number; endUs: number }>();

  constructor(
    private readonly sources: () => CheckSources,
    private readonly onFinished: () => void,
  ) {}

  /** A rule is due after the interval, and as soon as its window has moved on by a minute. */
  startDue(state: State, { rules, intervalMs, delayMs }: AlertSettings, nowUs: number): void {
    const endUs = minuteOf(nowUs - delayMs * 1000) * MINUTE_US - 1;
    const byFingerprint = new Map(rules.map((rule) => [fingerprintOf(rule), rule]));
    for (const key of this.#started.keys()) if (!byFingerprint.has(key)) this.#started.delete(key);
    const startedMs = (key: string): number => this.#started.get(key)?.atMs ?? -intervalMs;
    const due = state.rules
      .filter(({ fingerprint }) => !this.#running.has(fingerprint))
      .filter(
        ({ fingerprint }) =>
          this.#started.get(fingerprint)?.endUs !== endUs ||
          performance.now() - startedMs(fingerprint) >= intervalMs,
      )
      .sort((a, b) => startedMs(a.fingerprint) - startedMs(b.fingerprint));
    const busy = [...this.#running.values()].filter(({ result }) => !result).length;
    for (const ruleState of due.slice(0, MAX_RUNNING - busy)) {
      const rule = byFingerprint.get(ruleState.fingerprint);
      if (!rule) continue;
      const run: { result?: Check; stop: AbortController } = { stop: new AbortController() };
      this.#running.set(ruleState.fingerprint, run);
      this.#started.set(ruleState.fingerprint, { atMs: performance.now(), endUs });
      const scope: CheckScope = {
        ...this.sources(),
        ask: (question) => this.#ask(question, run.stop.signal),
        window: { startUs: endUs + 1 - rule.overMinutes * MINUTE_US, endUs },
        watchedSinceUs: state.watchedSinceUs,
        state: ruleState,
      };
      void check(scope, rule).then((result) => {
        run.result = result;
        this.onFinished();
      });
    }
  }

  takeFinished(): [fingerprint: string, check: Check][] {
    return [...this.#running].flatMap(([fingerprint, { result }]): [string, Check][] => {
      if (result) this.#running.delete(fingerprint);
      return result ? [[fingerprint, result]] : [];
    });
  }

  /** Drops all checks, and makes every rule due. */
  reset(): void {
    for (const { stop } of this.#running.values()) stop.abort();
    this.#running.clear();
    this.#started.clear();
  }

  async #ask<Answer>(
    question: (context: RequestContext) => Promise<Answer>,
    signal: AbortSignal,
  ): Promise<Answer> {
    signal.throwIfAborted();
    const request = this.sources().queries.startRequest(CALLER);
    signal.addEventListener('abort', () => request.finish(), { signal: request.signal });
    return question(request).finally(() => request.finish());
  }
}

async function check(scope: CheckScope, rule: Rule): Promise<Check> {
  const { trigger } = rule;
  try {
    if (trigger.type === 'new_error') return await checkNewErrors(scope, rule);
    if (trigger.type === 'regression') return await checkRegressions(scope, rule);
    return await checkThreshold(scope, rule, trigger);
  } catch (error) {
    return unknown(`The check failed: ${(error as Error).message}`);
  }
}
