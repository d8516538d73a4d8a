import { Counter } from 'prom-client';
import { restrictionsFromJson, strategyFromJson } from '../../proto/jaeger/sampling-json';
import type { SamplingStrategy } from '../../proto/jaeger/sampling-strategy';
import type { ServiceContext } from '../../service/context';
import type { Members } from '../../service/discovery/members';
import { Refusal } from '../../service/http/service-route';
import { RateLimitedLog } from '../../service/log';
import { type Answer, AnswerCache } from './answer-cache';
import type { Restrictions, StrategySource } from './client-routes';
import { Collectors, NoSuchRoute } from './collectors';

/**
 * A lone agent's source: its collectors, behind a cache. With no answer to give it refuses, and the
 * client keeps what it has. A made-up strategy would flood the back end or starve it.
 */
export class CollectorStrategies implements StrategySource {
  readonly #collectors: Collectors;
  readonly #log: RateLimitedLog;
  readonly #requests: Counter<'result'>;
  readonly #strategies = new AnswerCache((service) =>
    this.#counted(this.#collectors.ask('sampling', service, strategyFromJson)),
  );
  readonly #restrictions = new AnswerCache<Restrictions>((service) =>
    this.#counted<Answer<Restrictions>>(
      this.#collectors.ask('baggageRestrictions', service, restrictionsFromJson).catch((error) => {
        if (error instanceof NoSuchRoute) return { value: undefined, sizeBytes: 0 };
        throw error;
      }),
    ),
  );

  constructor(context: Pick<ServiceContext, 'log' | 'metrics'>, members: Members) {
    this.#collectors = new Collectors(members);
    this.#log = new RateLimitedLog(context.log);
    this.#requests = new Counter({
      name: 'spanline_agent_sampling_requests_total',
      help: 'Requests to the collector for strategies and baggage restrictions.',
      labelNames: ['result'],
      registers: [context.metrics],
    });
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
      this.#log.warn('The collector gave no sampling rules; any that are cached stay', details);
      throw error;
    }
  }
}

function refuse(error: Error): never {
  const status = error instanceof NoSuchRoute ? 404 : 503;
  throw new Refusal(status, `The agent has no answer from its collector: ${error.message}.`);
}
