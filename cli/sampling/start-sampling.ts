import { resolve } from 'node:path';
import type { Router } from 'express';
import { clientRoutes, type StrategySource } from '../../agent/sampling/client-routes';
import type { CollectorSettings } from '../../collector/collector';
import { AdaptiveProbabilities } from '../../collector/sampling/adaptive/adaptive-probabilities';
import { RootCounter } from '../../collector/sampling/adaptive/root-counter';
import { SharedCounts } from '../../collector/sampling/adaptive/shared-counts';
import { ownCounts, startUpdateLoop } from '../../collector/sampling/adaptive/update-loop';
import { strategyGrpc, strategyRoutes } from '../../collector/sampling/endpoints';
import {
  NO_RULES,
  type Rules,
  SAMPLE_EVERYTHING,
  Strategies,
} from '../../collector/sampling/rules';
import { checkRulesFile, followRulesFile } from '../../collector/sampling/rules-file';
import type { ServiceContext } from '../../service/context';
import { type Closable, Resources } from '../../service/shutdown';
import { ClickHouseSamplingStore } from '../../store/clickhouse/sampling-store';
import { storeAddressOf } from '../open-store';
import type { LiveSettings } from '../settings/live-settings';
import type { ServerOptions } from '../settings/schema';

interface Sampling extends Closable {
  readonly collector: CollectorSettings['sampling'];
  readonly agentRoutes: Router;
}

/** @param upstream the adaptive sampling of this process's collector, or a standalone agent's collectors */
export async function startSampling(
  context: ServiceContext,
  settings: LiveSettings,
  upstream: { adaptive?: AdaptiveSampling; collectors?: StrategySource },
): Promise<Sampling> {
  const strategies = new Strategies(SAMPLE_EVERYTHING);
  const running = new Resources();

  async function apply(options: ServerOptions): Promise<void> {
    const { samplingFile } = options;
    await running.close();
    const adaptive = await upstream.adaptive?.follow(options);
    const onRules = (rules: Rules): void => {
      strategies.rules = rules;
      strategies.adaptive = adaptive;
    };
    if (!samplingFile) return onRules(adaptive ? NO_RULES : SAMPLE_EVERYTHING);
    const file = { path: resolve(samplingFile), isAdaptive: Boolean(adaptive), onRules };
    running.add(await followRulesFile(context, file));
  }

  async function close(): Promise<void> {
    await running.close();
    await upstream.adaptive?.close();
  }

  await apply(settings.current).catch(async (error) => {
    await close();
    throw error;
  });
  const names = ['samplingFile', 'samplingTarget'] as const;
  settings.validate(
    names,
    ({ samplingFile }) => samplingFile && checkRulesFile(resolve(samplingFile)),
  );
  settings.onChange(names, apply);

  const source = (): StrategySource =>
    settings.current.samplingFile ? strategies : (upstream.collectors ?? strategies);
  return {
    collector: { routes: strategyRoutes(strategies), grpc: strategyGrpc(strategies) },
    agentRoutes: clientRoutes({
      strategyOf: (service) => source().strategyOf(service),
      restrictionsOf: (service) => source().restrictionsOf(service),
    }),
    close,
  };
}

/** A collector's adaptive mode, which a reload may turn on, off or toward another target. */
export class AdaptiveSampling implements Closable {
  #probabilities: AdaptiveProbabilities | undefined;
  #counter: RootCounter | undefined;
  #shared: SharedCounts | undefined;
  #running: Closable | undefined;

  constructor(
    private readonly context: ServiceContext,
    private readonly collectorId: string,
  ) {}

  /** Undefined while it is off. */
  get rootCounter(): RootCounter | undefined {
    return this.#counter;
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
    this.#running = await startUpdateLoop(
      this.context,
      probabilities,
      source,
      Boolean(this.#shared),
    );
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
      const store = new ClickHouseSamplingStore(address);
      this.#shared = new SharedCounts(log, store, this.collectorId, this.#counter);
    } else if (options.queue.length > 0 || options.tailPeers.length > 0) {
      log.warn(
        "Adaptive sampling counts only this collector's share of the traffic, so several collectors sample too much. With --store they pool their counts",
      );
    }
    return this.#counter;
  }
}
