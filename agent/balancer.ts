import type { Member } from '../service/discovery/member';
import type { Members } from '../service/discovery/members';
import type { RateLimitedLog } from '../service/log';
import type { Outcome, Suspicion } from './destination';
import { postBatch, type Verdict } from './otlp-post';

const FIRST_REST_MS = 500;
const MAX_REST_MS = 30_000;
/** A timer may fire a little early by the clock that is read here. */
const TIMER_SLACK_MS = 5;

/** How a member has fared. Times are by `performance.now()`. */
class Standing {
  turn = 0;
  failures = 0;
  /** Until then it is tried last. */
  restsUntilMs = 0;
  /** Until then it is not tried at all, as its `Retry-After` has asked. */
  closedUntilMs = 0;
  tookAtMs = 0;
  fault = '';

  note(verdict: Verdict): void {
    const now = performance.now();
    if (verdict.type !== 'failed') {
      this.failures = 0;
      this.restsUntilMs = 0;
      if (verdict.type === 'answered') this.tookAtMs = now;
      return;
    }
    this.fault = verdict.reason;
    this.restsUntilMs = now + Math.min(FIRST_REST_MS * 2 ** this.failures++, MAX_REST_MS);
    this.closedUntilMs = Math.max(this.closedUntilMs, now + verdict.afterMs);
  }
}

export type Offered = Outcome | (Verdict & { type: 'too large' });

/** Spreads batches over the members. One that fails rests for a time, while the next gets its batch. */
export class Balancer {
  readonly #standings = new WeakMap<Member, Standing>();
  #turn = 0;

  constructor(
    private readonly members: Members,
    private readonly log?: RateLimitedLog,
  ) {}

  /** Tries one member after another, until one decides. */
  async offer(body: Buffer, spanCount: number): Promise<Offered> {
    let reason: string | undefined;
    let suspicion: Suspicion | undefined;
    let opensAtMs: number | undefined;
    for (const member of this.members.inOrder((a, b) => this.#compare(a, b))) {
      const standing = this.#standingOf(member);
      if (performance.now() >= standing.closedUntilMs) {
        standing.turn = ++this.#turn;
        const verdict = await postBatch(member, body, spanCount);
        standing.note(verdict);
        if (verdict.type !== 'failed') {
          // Nothing else would tell of one wrong collector among good ones.
          if (reason) this.log?.warn('A collector failed, and another took its batch', { reason });
          return verdict;
        }
        if (verdict.mayBeTheBatch) {
          suspicion = { lastTookAtMs: Math.max(standing.tookAtMs, suspicion?.lastTookAtMs ?? 0) };
        }
      }
      reason ??= standing.fault;
      opensAtMs = Math.min(opensAtMs ?? Infinity, standing.closedUntilMs);
    }
    const waitMs = (opensAtMs ?? 0) - performance.now();
    const afterMs = waitMs > 0 ? waitMs + TIMER_SLACK_MS : 0;
    return { type: 'retry', reason: reason ?? this.members.absence, afterMs, suspicion };
  }

  /** Those that rest come last. Of the others, the best rank, then the less busy, then in turn. */
  #compare(a: Member, b: Member): number {
    const [ofA, ofB] = [this.#standingOf(a), this.#standingOf(b)];
    const now = performance.now();
    return (
      Math.max(ofA.restsUntilMs, now) - Math.max(ofB.restsUntilMs, now) ||
      a.target.rank - b.target.rank ||
      a.inFlight - b.inFlight ||
      ofA.turn - ofB.turn
    );
  }

  #standingOf(member: Member): Standing {
    const standing = this.#standings.get(member) ?? new Standing();
    this.#standings.set(member, standing);
    return standing;
  }
}
