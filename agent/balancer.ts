import { decodeOtlpResponse } from '../proto/otlp/protobuf-response';
import { parseRetryAfterMs } from '../proto/retry-after';
import { type BackoffPolicy, backoffMs } from '../service/backoff';
import { explainError, explainStatus } from '../service/discovery/error-hints';
import type { Member, Members } from '../service/discovery/members';
import { maskPath } from '../service/failures/mask-secrets';
import type { HttpResponse } from '../service/http/request';
import type { RateLimitedLog } from '../service/log';
import type { AmbiguousFailure, Outcome } from './destination';
import { errorMessageIn, quoteRemote } from './remote-text';

const COOLDOWN: BackoffPolicy = { firstMs: 500, maxMs: 30_000 };
/** A timer may fire a little early by the clock that is read here. */
const TIMER_SLACK_MS = 5;

/** The recent results of one collector. Times are by `performance.now()`. */
class MemberHealth {
  lastUsed = 0;
  failures = 0;
  /** Until then it is tried last. */
  cooldownUntilMs = 0;
  /** Until then it is not tried at all, as its `Retry-After` has asked. */
  retryAfterUntilMs = 0;
  lastSuccessAtMs = 0;
  lastError = '';

  record(result: PostResult): void {
    const now = performance.now();
    if (result.type !== 'failed') {
      this.failures = 0;
      this.cooldownUntilMs = 0;
      if (result.type === 'answered') this.lastSuccessAtMs = now;
      return;
    }
    this.lastError = result.reason;
    this.cooldownUntilMs = now + backoffMs(COOLDOWN, ++this.failures);
    this.retryAfterUntilMs = Math.max(this.retryAfterUntilMs, now + result.afterMs);
  }
}

export type SendResult = Outcome | (PostResult & { type: 'too large' });

/** Spreads batches over the collectors. One that fails cools down, and the next gets its batch. */
export class Balancer {
  readonly #healthByMember = new WeakMap<Member, MemberHealth>();
  #lastUsed = 0;

  constructor(
    private readonly members: Members,
    private readonly log?: RateLimitedLog,
  ) {}

  /** Tries one member after another, until one accepts or refuses the batch for good. */
  async send(body: Buffer, spanCount: number): Promise<SendResult> {
    let reason: string | undefined;
    let ambiguous: AmbiguousFailure | undefined;
    let availableAtMs: number | undefined;
    for (const member of this.members.inOrder((a, b) => this.#compare(a, b))) {
      const health = this.#healthOf(member);
      if (performance.now() >= health.retryAfterUntilMs) {
        health.lastUsed = ++this.#lastUsed;
        const result = await postBatch(member, body, spanCount);
        health.record(result);
        if (result.type !== 'failed') {
          // Otherwise one broken collector among healthy ones would go unnoticed.
          if (reason)
            this.log?.warn('A collector in --collector failed, so its batch went to another', {
              reason,
            });
          if (result.type === 'answered' && result.refusedSpans === 0 && result.reason) {
            this.log?.warn('An OTLP endpoint took a batch with a warning', {
              endpoint: member.name,
              reason: result.reason,
            });
          }
          return result;
        }
        if (result.isAmbiguous) {
          ambiguous = {
            lastSuccessAtMs: Math.max(health.lastSuccessAtMs, ambiguous?.lastSuccessAtMs ?? 0),
          };
        }
      }
      reason ??= health.lastError;
      availableAtMs = Math.min(availableAtMs ?? Infinity, health.retryAfterUntilMs);
    }
    const waitMs = (availableAtMs ?? 0) - performance.now();
    const afterMs = waitMs > 0 ? waitMs + TIMER_SLACK_MS : 0;
    return { type: 'retry', reason: reason ?? this.members.emptyReason, afterMs, ambiguous };
  }

  /** Those that cool down come last. Then by rank, by requests in flight, and round robin. */
  #compare(a: Member, b: Member): number {
    const [healthA, healthB] = [this.#healthOf(a), this.#healthOf(b)];
    const now = performance.now();
    return (
      Math.max(healthA.cooldownUntilMs, now) - Math.max(healthB.cooldownUntilMs, now) ||
      a.target.rank - b.target.rank ||
      a.inFlight - b.inFlight ||
      healthA.lastUsed - healthB.lastUsed
    );
  }

  #healthOf(member: Member): MemberHealth {
    const health = this.#healthByMember.get(member) ?? new MemberHealth();
    this.#healthByMember.set(member, health);
    return health;
  }
}

const USER_AGENT = `spanline/${require('spanline/package.json').version} Node.js/${process.versions.node}`;
const ROUTE = '/v1/traces';
const TIMEOUT_MS = 10_000;
/** An endpoint that asks for a longer pause gets this one. */
const MAX_RETRY_AFTER_MS = 60_000;
/** A proxy, a firewall or a broken back end gives these to every batch, or to just one. */
const AMBIGUOUS = [400, 403, 422, 500];

type PostResult =
  | (Outcome & { type: 'answered' })
  | { readonly type: 'too large'; readonly reason: string }
  | {
      readonly type: 'failed';
      readonly reason: string;
      readonly afterMs: number;
      readonly isAmbiguous: boolean;
    };

/** Posts one batch to one endpoint, and interprets the response. It never rejects. */
async function postBatch(member: Member, body: Buffer, spanCount: number): Promise<PostResult> {
  const endpoint = member.name + maskPath(member.pathOf(ROUTE));
  try {
    const headers = { 'Content-Type': 'application/x-protobuf', 'User-Agent': USER_AGENT };
    const answer = await member.request(ROUTE, {
      method: 'POST',
      headers,
      body,
      timeoutMs: TIMEOUT_MS,
    });
    return resultOf(answer, member, endpoint, spanCount);
  } catch (error) {
    const reason = `${endpoint}: ${explainError(error)}`;
    return { type: 'failed', reason, afterMs: 0, isAmbiguous: false };
  }
}

function resultOf(
  { status, headers, body }: HttpResponse,
  member: Member,
  endpoint: string,
  spanCount: number,
): PostResult {
  const type = headers['content-type'] ?? '';
  if (status >= 200 && status < 300) {
    if (type.includes('html') && /^\s*</.test(body.toString('utf8', 0, 100))) {
      throw new Error("it answered with a web page. Check the URL, and any proxy's sign-in");
    }
    const { rejectedSpans, message } = decodeOtlpResponse(body);
    const said = message && quoteRemote(message, member.secrets);
    const reason =
      rejectedSpans > 0 ? `${endpoint} refused part of a batch${said && `: ${said}`}` : said;
    return { type: 'answered', refusedSpans: Math.min(rejectedSpans, spanCount), reason };
  }
  const said = quoteRemote(errorMessageIn(body, type), member.secrets);
  const reason = `${endpoint} answered ${explainStatus(status)}${said && `. It said: ${said}`}`;
  if (status === 413) return { type: 'too large', reason };
  // OTLP's own refusal is in protobuf. Any other 400 may be a proxy's, as for plain HTTP to TLS.
  if (status === 400 && type.includes('protobuf')) {
    return { type: 'answered', refusedSpans: spanCount, reason };
  }
  const askedMs = parseRetryAfterMs(headers['retry-after'], Date.now());
  const afterMs = Math.min(askedMs, MAX_RETRY_AFTER_MS);
  return { type: 'failed', reason, afterMs, isAmbiguous: AMBIGUOUS.includes(status) };
}
