import type { Counter } from 'prom-client';
import { restrictionsFromJson, strategyFromJson } from '../../proto/jaeger/sampling-json';
import type { SamplingStrategy } from '../../proto/jaeger/sampling-strategy';
import { parseJson } from '../../proto/json/parse-json';
import { explainError, explainStatus } from '../../service/discovery/error-hints';
import type { Member, Members } from '../../service/discovery/members';
import { HttpStatusError } from '../../service/http/app';
import { RateLimitedLog } from '../../service/log';
import { MetricFactory } from '../../service/metrics';
import type { Telemetry } from '../../service/telemetry';
import type { Restrictions, StrategySource } from './client-routes';
import { type Fetched, ResponseCache } from './response-cache';

const TIMEOUT_MS = 5000;
/** How a back end that takes only spans answers a GET of another path. */
const NO_SUCH_ROUTE = new Set([404, 405, 501]);
/** For so long, one that has failed is asked after all the others. */
const COOLDOWN_MS = 30_000;

class NoSuchRoute extends Error {}

/**
 * A standalone agent's source: its collectors, behind a cache. With no answer to give it refuses, and the
 * client keeps what it has. A made-up strategy would flood the back end or starve it.
 */
export class CollectorStrategies implements StrategySource {
  readonly #failedAtMs = new WeakMap<Member, number>();
  #answeredLast: Member | undefined;
  readonly #log: RateLimitedLog;
  readonly #requests: Counter<'result'>;
  readonly #strategies = new ResponseCache((service) =>
    this.#counted(this.#ask('sampling', service, strategyFromJson)),
  );
  readonly #restrictions = new ResponseCache<Restrictions>((service) =>
    this.#counted<Fetched<Restrictions>>(
      this.#ask('baggageRestrictions', service, restrictionsFromJson).catch((error) => {
        if (error instanceof NoSuchRoute) return { value: undefined, sizeBytes: 0 };
        throw error;
      }),
    ),
  );

  constructor(
    context: Telemetry,
    private readonly members: Members,
  ) {
    this.#log = new RateLimitedLog(context.log);
    this.#requests = new MetricFactory(context.metrics, 'agent').counter(
      'sampling_requests',
      'Requests to the collector for strategies and baggage restrictions.',
      'result',
    );
  }

  strategyOf(service: string): Promise<SamplingStrategy> {
    return this.#strategies.get(service).catch(refuse);
  }

  restrictionsOf(service: string): Promise<Restrictions> {
    return this.#restrictions.get(service).catch(refuse);
  }

  async #counted<Result>(request: Promise<Result>): Promise<Result> {
    try {
      const result = await request;
      this.#requests.inc({ result: 'ok' });
      return result;
    } catch (error) {
      this.#requests.inc({ result: 'failed' });
      const details = { reason: (error as Error).message };
      this.#log.warn(
        'Cannot get sampling strategies from --collector. Cached ones are still served',
        details,
      );
      throw error;
    }
  }

  /**
   * Tries one collector after another: by rank, and first the one that answered last. Rejects with
   * `NoSuchRoute` only if that is what every collector says.
   */
  async #ask<Value>(
    route: string,
    service: string,
    read: (json: unknown) => Value,
  ): Promise<Fetched<Value>> {
    let failure: Error | undefined;
    for (const member of this.members.inOrder((a, b) => this.#compare(a, b))) {
      try {
        const question = { query: { service }, timeoutMs: TIMEOUT_MS };
        const { status, body } = await member.request(`/api/${route}`, question);
        if (NO_SUCH_ROUTE.has(status)) {
          failure ??= new NoSuchRoute(
            `it has no /api/${route}. Give the agent its own --sampling-file`,
          );
          continue;
        }
        if (status !== 200) throw new Error(`it answered ${explainStatus(status)}`);
        const value = read(parseJson(body));
        this.#answeredLast = member;
        this.#failedAtMs.delete(member);
        return { value, sizeBytes: body.length };
      } catch (error) {
        this.#failedAtMs.set(member, performance.now());
        failure = new Error(`${member.name}: ${explainError(error)}`);
      }
    }
    throw failure ?? new Error(this.members.emptyReason);
  }

  #compare(a: Member, b: Member): number {
    const isCoolingDown = (member: Member): number =>
      Number(performance.now() - (this.#failedAtMs.get(member) ?? -Infinity) < COOLDOWN_MS);
    return (
      isCoolingDown(a) - isCoolingDown(b) ||
      a.target.rank - b.target.rank ||
      Number(b === this.#answeredLast) - Number(a === this.#answeredLast)
    );
  }
}

function refuse(error: Error): never {
  const status = error instanceof NoSuchRoute ? 404 : 503;
  throw new HttpStatusError(
    status,
    `The agent has no answer from its collector: ${error.message}.`,
  );
}
