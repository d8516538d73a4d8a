import type { Intake } from '../../collector/intake';
import { AdaptiveProbabilities } from '../../collector/sampling/adaptive/adaptive-probabilities';
import { ownCounts } from '../../collector/sampling/adaptive/count-source';
import { keepAdapting } from '../../collector/sampling/adaptive/keep-adapting';
import { RootCounter } from '../../collector/sampling/adaptive/root-counter';
import { SharedCounts } from '../../collector/sampling/adaptive/shared-counts';
import type { Closable, ServiceContext } from '../../service/context';
import { ClickHouseRootTallies } from '../../store/clickhouse/sampling/root-tallies';
import { storeAddressOf } from '../open-store';
import type { ServerOptions } from '../settings/schema';

/** A collector's adaptive mode, which a reload may turn on, off or toward another target. */
export class Adapting implements Closable {
  #probabilities: AdaptiveProbabilities | undefined;
  #counter: RootCounter | undefined;
  #shared: SharedCounts | undefined;
  #running: Closable | undefined;

  constructor(
    private readonly context: ServiceContext,
    private readonly intake: Intake,
  ) {
    intake.onAccepted((spans) => this.#counter?.add(spans));
  }

  /** Gives undefined while it is off. */
  async follow(options: ServerOptions): Promise<AdaptiveProbabilities | undefined> {
    if (!options.samplingTarget) return this.close().then(() => undefined);
    await this.#running?.close();
    const counter = this.#counter ?? (await this.#startCounting(options));
    const probabilities = new AdaptiveProbabilities(options.samplingTarget, this.#probabilities);
    const { roundSeconds } = probabilities;
    this.#probabilities = probabilities;
    this.#shared?.addEvery(roundSeconds);
    const source = this.#shared ?? ownCounts(counter, roundSeconds);
    this.#running = await keepAdapting(this.context, probabilities, source, Boolean(this.#shared));
    return probabilities;
  }

  async close(): Promise<void> {
    await this.#running?.close();
    await this.#shared?.close();
    this.#running = this.#shared = this.#counter = this.#probabilities = undefined;
  }

  async #startCounting(options: ServerOptions): Promise<RootCounter> {
    const { log } = this.context;
    const address = await storeAddressOf(options);
    this.#counter = new RootCounter();
    if (address) {
      const store = new ClickHouseRootTallies(address);
      this.#shared = new SharedCounts(log, store, this.intake.id, this.#counter);
    } else if (options.queue.length > 0 || options.tailPeers.length > 0) {
      log.warn(
        "Adaptive sampling counts only this collector's share of the traffic, so several collectors sample too much. With --store they pool their counts",
      );
    }
    return this.#counter;
  }
}
