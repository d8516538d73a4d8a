import type { Round } from '../../../store/root-tallies';
import type { RootCounter } from './root-counter';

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
