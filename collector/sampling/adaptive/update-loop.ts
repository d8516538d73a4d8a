import { setImmediate as nextTurn } from 'node:timers/promises';
import { Gauge } from 'prom-client';
import { waitAtMost } from '../../../service/backoff';
import type { Closable } from '../../../service/shutdown';
import type { Telemetry } from '../../../service/telemetry';
import type { Round } from '../../../store/sampling-store';
import type { AdaptiveProbabilities } from './adaptive-probabilities';
import type { RootCounter } from './root-counter';

const GAUGE = 'spanline_sampling_adaptive_operations';
const MAX_WAIT_AT_START_MS = 5000;

/**
 * Feeds the counts to the probabilities, round after round.
 *
 * @param hasHistory the source knows of earlier rounds, which are then taken in before it resolves
 */
export async function startUpdateLoop(
  { log, metrics }: Telemetry,
  probabilities: AdaptiveProbabilities,
  source: CountSource,
  hasHistory = false,
): Promise<Closable> {
  const operations = new Gauge({
    name: GAUGE,
    help: 'Operations that have an adaptive probability.',
    registers: [metrics],
  });
  const stop = new AbortController();
  let timer: NodeJS.Timeout | undefined;
  let adapting: Promise<void> | undefined;
  let lastError: string | undefined;

  async function adapt(): Promise<void> {
    try {
      for (const [index, { counts, seconds }] of (await source.take(stop.signal)).entries()) {
        if (index > 0) await nextTurn();
        probabilities.adapt(counts, seconds);
      }
      operations.set(probabilities.operationCount);
      if (lastError) log.info('Adaptive sampling gets counts again');
      lastError = undefined;
    } catch (error) {
      const { message: reason } = error as Error;
      if (reason !== lastError && !stop.signal.aborted) {
        log.error(
          { reason },
          'Adaptive sampling cannot read traffic counts from --store, so its probabilities do not change',
        );
      }
      lastError = reason;
    }
    plan();
  }

  function plan(): void {
    if (stop.signal.aborted) return;
    timer = setTimeout(() => {
      adapting = adapt();
    }, source.pauseMs()).unref();
  }

  if (hasHistory) {
    adapting = adapt();
    await waitAtMost(MAX_WAIT_AT_START_MS, adapting);
  } else plan();

  return {
    async close() {
      stop.abort();
      clearTimeout(timer);
      await adapting;
      metrics.removeSingleMetric(GAUGE);
    },
  };
}

/** One collector goes by its own counts. Several read the same counts from their store. */
export interface CountSource {
  /** The rounds since the last call that succeeded, oldest first. */
  take(signal: AbortSignal): Promise<Round[]>;
  /** Until there is more to take. */
  pauseMs(): number;
}

export function ownCounts(counter: RootCounter, roundSeconds: number): CountSource {
  return { take: async () => [counter.take()], pauseMs: () => roundSeconds * 1000 };
}
