import { Gauge } from 'prom-client';
import type { Closable, ServiceContext } from '../../../service/context';
import type { AdaptiveProbabilities } from './adaptive-probabilities';
import type { CountSource } from './counts';

const GAUGE = 'spanline_sampling_adaptive_operations';

/** Feeds the counts to the probabilities, round after round. */
export function keepAdapting(
  { log, metrics }: Pick<ServiceContext, 'log' | 'metrics'>,
  probabilities: AdaptiveProbabilities,
  source: CountSource,
): Closable {
  const operations = new Gauge({
    name: GAUGE,
    help: 'Operations that have an adaptive probability.',
    registers: [metrics],
  });
  let takenAtMs = performance.now();
  let isClosed = false;
  const timer = setTimeout(async () => {
    try {
      // Measured, since a busy process runs its timers late.
      const now = performance.now();
      probabilities.adapt(await source.take(), (now - takenAtMs) / 1000);
      takenAtMs = now;
      operations.set(probabilities.operationCount);
    } catch (error) {
      log.error({ err: error }, 'Adaptive sampling got no counts, so its probabilities stay');
    }
    if (!isClosed) timer.refresh();
  }, probabilities.roundSeconds * 1000).unref();

  return {
    async close() {
      isClosed = true;
      clearTimeout(timer);
      metrics.removeSingleMetric(GAUGE);
    },
  };
}
