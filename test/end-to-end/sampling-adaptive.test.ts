import { afterAll, expect, it, onTestFinished } from 'vitest';
import { initTracer } from '../../client/index';
import { cleanUp, Spanline, temporaryFolder } from '../support/spanline';

const jaeger = require('jaeger-client');

const TARGET = 50;
/** A verdict rests on the requests that should give this many traces. */
const TRACES_PER_VERDICT = 100;

afterAll(cleanUp);

/** A service whose traffic goes by the clock: after a stall it catches up, so its rate holds. */
function busyService(server: Spanline, serviceName: string, init: typeof initTracer) {
  const host = '127.0.0.1';
  const tracer = init(
    {
      serviceName,
      sampler: {
        type: 'remote',
        param: 0.001,
        host,
        port: server.port(5778),
        refreshIntervalMs: 200,
      },
      reporter: { agentHost: host, agentPort: server.port(6832), flushIntervalMs: 100 },
    },
    {},
  );
  const service = { perSecond: 0, tracesPerSecond: 0, setTraffic, probability };
  let owed = 0;
  let seen = { requests: 0, traces: 0 };
  let lastMs = performance.now();

  const timer = setInterval(() => {
    const now = performance.now();
    owed += ((now - lastMs) / 1000) * service.perSecond;
    lastMs = now;
    for (; owed >= 1; owed--) {
      const span = tracer.startSpan('work');
      if (span.context().isSampled()) seen.traces++;
      span.finish();
      const seconds = ++seen.requests / service.perSecond;
      if (seconds * TARGET < TRACES_PER_VERDICT) continue;
      service.tracesPerSecond = seen.traces / seconds;
      seen = { requests: 0, traces: 0 };
    }
  }, 20);
  onTestFinished(() => {
    clearInterval(timer);
    return new Promise<void>((resolve) => void tracer.close(resolve));
  });

  function setTraffic(perSecond: number): void {
    Object.assign(service, { perSecond, tracesPerSecond: 0 });
    seen = { requests: 0, traces: 0 };
  }

  async function probability(): Promise<number | undefined> {
    const answer: any = await (
      await fetch(server.url(5778, `/sampling?service=${serviceName}`))
    ).json();
    return answer.operationSampling.perOperationStrategies[0]?.probabilisticSampling.samplingRate;
  }
  return service;
}

it('brings real clients to the target, and follows a tenfold rise in traffic', async () => {
  const words = ['serve', '--data', temporaryFolder(), '--sampling-target', String(TARGET)];
  const server = await Spanline.start(words);
  const clients = { ours: initTracer, jaeger: jaeger.initTracer };

  const converge = async ([name, init]: [string, typeof initTracer]) => {
    const service = busyService(server, name, init);
    for (const traffic of [1000, 10_000]) {
      const startMs = performance.now();
      service.setTraffic(traffic);
      let rates: number[] = [];
      // Both what the server aims for and what the client has just sampled.
      const worstError = async () => {
        rates = [((await service.probability()) ?? 0) * traffic, service.tracesPerSecond];
        return Math.max(...rates.map((rate) => Math.abs(rate / TARGET - 1)));
      };
      await expect.poll(worstError, { timeout: 80_000, interval: 200 }).toBeLessThan(0.3);
      if (process.env.SHOW_FIGURES) {
        const seconds = ((performance.now() - startMs) / 1000).toFixed(1);
        process.stdout.write(
          `real\t${name} at ${traffic}/s: ${rates[1]} traces/s after ${seconds} s\n`,
        );
      }
    }
  };
  await Promise.all(Object.entries(clients).map(converge));
  expect(await server.metric(14268, 'spanline_sampling_adaptive_operations')).toBe(2);
}, 180_000);
