import type { IncomingMessage, ServerResponse } from 'node:http';
import { performance } from 'node:perf_hooks';
import { expect, onTestFinished, vi } from 'vitest';
import { RemoteSampler, type Sampler, type SimpleSampler, Tracer } from '../../client/index';
import type { RemoteSamplerOptions } from '../../client/samplers/remote-sampler';
import { httpServer } from './sockets';
import { countingMetrics, pairsOf } from './tracers';

type Answer = object | string | null | ((response: ServerResponse) => void);

/** Stands in for an agent's HTTP port. A string is sent as it is, and other data as JSON. */
export async function fakeAgent(first: Answer) {
  let answer = first;
  const requests: IncomingMessage[] = [];
  const { port, url } = await httpServer((request, response) => {
    requests.push(request);
    if (typeof answer === 'function') answer(response);
    else response.end(typeof answer === 'string' ? answer : JSON.stringify(answer));
  });
  /** Resolves once a poller has dealt with the answer, which its next request shows. */
  const serve = async (next: Answer) => {
    answer = next;
    const before = requests.length;
    await expect.poll(() => requests.length).toBeGreaterThan(before + 1);
  };
  return { address: { host: '127.0.0.1', port }, url, requests, serve };
}

/** A logger and metrics for a part's options, with what they are told. */
export function watching() {
  const errors: string[] = [];
  const { counts, metrics } = countingMetrics();
  const logger = { info() {}, error: (message: string) => void errors.push(message) };
  return { errors, counts, options: { logger, metrics } };
}

export function watchedRemoteSampler(given: RemoteSamplerOptions, serviceName = 'shop') {
  const { errors, counts, options } = watching();
  const sampler = new RemoteSampler(serviceName, { refreshInterval: 10, ...options, ...given });
  onTestFinished(() => sampler.close());
  return { sampler, errors, counts };
}

/** Starts a trace for each name, and says what took it: `probabilistic 0.5`, or `no`. */
export function decisions(sampler: Sampler | SimpleSampler, ...names: string[]): string[] {
  const tracer = new Tracer('shop', undefined, sampler);
  return names.map((name) => {
    const span = tracer.startSpan(name);
    const tags = pairsOf(span.tags);
    return span.context().isSampled() ? `${tags['sampler.type']} ${tags['sampler.param']}` : 'no';
  });
}

/** Stops the monotonic clock. Returns the function that moves it. */
export function stoppedClock(): (byMs: number) => void {
  let nowMs = Math.ceil(performance.now());
  const spy = vi.spyOn(performance, 'now').mockImplementation(() => nowMs);
  onTestFinished(() => spy.mockRestore());
  return (byMs) => {
    nowMs += byMs;
  };
}

export function probabilistic(samplingRate: unknown) {
  return { strategyType: 'PROBABILISTIC', probabilisticSampling: { samplingRate } };
}

export function rateLimiting(maxTracesPerSecond: unknown) {
  return { strategyType: 'RATE_LIMITING', rateLimitingSampling: { maxTracesPerSecond } };
}

export function operations(byDefault: number, lowerBound: number, rules = {}) {
  return {
    defaultSamplingProbability: byDefault,
    defaultLowerBoundTracesPerSecond: lowerBound,
    perOperationStrategies: Object.entries<number>(rules).map(([operation, samplingRate]) => ({
      operation,
      probabilisticSampling: { samplingRate },
    })),
  };
}
