import * as http from 'node:http';
import * as https from 'node:https';
import { Counter } from 'prom-client';
import { restrictionsFromJson, strategyFromJson } from '../../proto/jaeger/sampling-json';
import type { SamplingStrategy } from '../../proto/jaeger/sampling-strategy';
import { parseJson } from '../../proto/json/parse-json';
import type { Closable, ServiceContext } from '../../service/context';
import { SparingLog } from '../../service/log';
import { Refusal } from '../../service/service-route';
import { type Answer, AnswerCache } from './answer-cache';
import type { Restrictions, StrategySource } from './client-routes';

const TIMEOUT_MS = 5000;
const MAX_ANSWER_BYTES = 4 * 1024 * 1024;
/** How a back end that takes only spans answers a GET of another path. */
const NO_SUCH_ROUTE = new Set([404, 405, 501]);

class NoSuchRoute extends Error {}

/**
 * A lone agent's source: its collector, behind a cache. With no answer to give it refuses, and the
 * client keeps what it has. A made-up strategy would flood the back end or starve it.
 */
export class CollectorStrategies implements StrategySource, Closable {
  readonly #transport: typeof http | typeof https;
  readonly #agent: http.Agent;
  readonly #log: SparingLog;
  readonly #requests: Counter<'result'>;
  readonly #strategies = new AnswerCache((service) =>
    this.#counted(this.#ask('sampling', service, strategyFromJson)),
  );
  readonly #restrictions = new AnswerCache<Restrictions>((service) =>
    this.#counted<Answer<Restrictions>>(
      this.#ask('baggageRestrictions', service, restrictionsFromJson).catch((error) => {
        if (error instanceof NoSuchRoute) return { value: undefined, sizeBytes: 0 };
        throw error;
      }),
    ),
  );

  constructor(
    context: Pick<ServiceContext, 'log' | 'metrics'>,
    private readonly baseUrl: URL,
  ) {
    this.#transport = baseUrl.protocol === 'https:' ? https : http;
    this.#agent = new this.#transport.Agent({ keepAlive: true });
    this.#log = new SparingLog(context.log);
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

  async close(): Promise<void> {
    this.#agent.destroy();
  }

  async #counted<Result>(request: Promise<Result>): Promise<Result> {
    try {
      const result = await request;
      this.#requests.inc({ result: 'ok' });
      return result;
    } catch (error) {
      this.#requests.inc({ result: 'failed' });
      const details = { collector: this.baseUrl.origin, reason: reasonOf(error as Error) };
      this.#log.warn('The collector gave no sampling rules; any that are cached stay', details);
      throw error;
    }
  }

  async #ask<Value>(
    route: string,
    service: string,
    read: (json: unknown) => Value,
  ): Promise<Answer<Value>> {
    const url = new URL(this.baseUrl);
    url.pathname = `${url.pathname.replace(/(\/v1\/traces)?\/*$/, '')}/api/${route}`;
    url.searchParams.set('service', service);
    const response = await new Promise<http.IncomingMessage>((resolve, reject) => {
      const options = { agent: this.#agent, signal: AbortSignal.timeout(TIMEOUT_MS) };
      this.#transport.get(url, options, resolve).on('error', reject);
    });
    const chunks: Buffer[] = [];
    let sizeBytes = 0;
    for await (const chunk of response) {
      sizeBytes += chunk.length;
      if (sizeBytes > MAX_ANSWER_BYTES) throw new Error(`it sent over ${MAX_ANSWER_BYTES} bytes`);
      chunks.push(chunk);
    }
    if (NO_SUCH_ROUTE.has(response.statusCode ?? 0)) {
      throw new NoSuchRoute(`it has no /api/${route}. Give the agent its own --sampling-file`);
    }
    if (response.statusCode !== 200) throw new Error(`it answered HTTP ${response.statusCode}`);
    return { value: read(parseJson(Buffer.concat(chunks))), sizeBytes };
  }
}

function refuse(error: Error): never {
  const status = error instanceof NoSuchRoute ? 404 : 503;
  throw new Refusal(status, `The agent has no answer from its collector: ${reasonOf(error)}.`);
}

/** When each address of a name fails, Node's error has a code and no message. */
function reasonOf(error: NodeJS.ErrnoException): string {
  return error.message || String(error.code);
}
