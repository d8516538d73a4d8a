import type { Counts, Throughput } from '../../../store/sampling-store';
import type { AdaptiveSource } from '../rules';
import { OperationTable } from './operation-table';
import { TrafficEstimate } from './traffic-estimate';

const TRACES_PER_ROUND = 10;
/** Clients send their spans once a second, so a shorter round would measure their batching. */
const MIN_ROUND_SECONDS = 2;
const MAX_ROUND_SECONDS = 60;
/** Too high a probability floods the store and too low a one does not, so only a rise is held back. */
const MAX_RISE_PER_ROUND = 4;
const MIN_PROBABILITY = 1e-7;
const FORGET_AFTER_SECONDS = 3600;

interface Operation {
  readonly traffic: TrafficEstimate;
  probability?: number;
  silentSeconds: number;
}

/**
 * Gives each operation the probability target / traffic. Traffic is worked out from the probability
 * that each client says it used, and never from the one that it was served. So there is no feedback
 * loop for a client to upset by lagging behind or by not listening.
 */
export class AdaptiveProbabilities implements AdaptiveSource {
  /** How often `adapt` should be called. */
  readonly roundSeconds: number;
  /** Makes an operation show itself, however low its probability. */
  readonly lowerBoundPerSecond: number;
  /** With any traffic, the lower bound would have broken a longer silence. */
  readonly #pauseSeconds: number;
  readonly #operations: OperationTable<Operation>;

  /**
   * @param targetPerSecond traces for each operation of each service, from all of its processes
   * @param earlier those for another target, whose traffic estimates are kept
   */
  constructor(
    private readonly targetPerSecond: number,
    earlier?: AdaptiveProbabilities,
  ) {
    this.#operations = earlier
      ? earlier.#operations
      : new OperationTable<Operation>(() => ({ traffic: new TrafficEstimate(), silentSeconds: 0 }));
    const seconds = TRACES_PER_ROUND / targetPerSecond;
    this.roundSeconds = Math.min(MAX_ROUND_SECONDS, Math.max(MIN_ROUND_SECONDS, seconds));
    this.lowerBoundPerSecond = Math.min(1 / 60, targetPerSecond / 10);
    this.#pauseSeconds = 1.5 / this.lowerBoundPerSecond;
  }

  get operationCount(): number {
    return this.#operations.size;
  }

  *probabilitiesOf(service: string): Iterable<[string, number]> {
    for (const [name, { probability }] of this.#operations.byService.get(service) ?? []) {
      if (probability !== undefined) yield [name, probability];
    }
  }

  /** Takes in the counts of the last `seconds`. */
  adapt(counts: Counts, seconds: number): void {
    this.#trackSilence(counts, seconds);
    for (const [service, byOperation] of counts) {
      for (const [name, throughput] of byOperation) {
        const operation = this.#operations.getOrAdd(service, name);
        if (operation) this.#follow(operation, throughput, seconds);
      }
    }
  }

  /** A silent operation keeps its probability, so that it does not flood the store on its return. */
  #trackSilence(counts: Counts, seconds: number): void {
    for (const [service, operations] of this.#operations.byService) {
      // Names that came once, such as paths with ids in them, must not keep real ones out.
      const maxSilenceSeconds = this.#operations.isFull(service)
        ? this.#pauseSeconds
        : Math.max(this.#pauseSeconds, FORGET_AFTER_SECONDS);
      for (const [name, operation] of operations) {
        if (counts.get(service)?.has(name)) continue;
        operation.silentSeconds += seconds;
        if (operation.silentSeconds > maxSilenceSeconds) this.#operations.delete(service, name);
      }
    }
  }

  #follow(operation: Operation, throughput: Throughput, seconds: number): void {
    // A short silence is thin traffic. A long one is a pause, and no part of the average.
    const silence = operation.silentSeconds > this.#pauseSeconds ? 0 : operation.silentSeconds;
    operation.silentSeconds = 0;
    const wanted = this.targetPerSecond / operation.traffic.add(throughput, seconds + silence);
    const most = Math.min(
      1,
      (operation.probability ?? throughput.leastProbability) * MAX_RISE_PER_ROUND,
    );
    const probability = Math.max(MIN_PROBABILITY, Math.min(most, wanted));
    // Rounded for the people who read it in a span's tags.
    operation.probability = Number(probability.toPrecision(3));
  }
}
