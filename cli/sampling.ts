import { resolve } from 'node:path';
import type { Router } from 'express';
import { clientRoutes, type StrategySource } from '../agent/sampling/client-routes';
import type { CollectorSettings } from '../collector/collector';
import type { Intake } from '../collector/intake';
import { AdaptiveProbabilities } from '../collector/sampling/adaptive/adaptive-probabilities';
import { keepAdapting } from '../collector/sampling/adaptive/keep-adapting';
import { RootCounter } from '../collector/sampling/adaptive/root-counter';
import { strategyGrpc, strategyRoutes } from '../collector/sampling/endpoints';
import { NO_RULES, type Rules, SAMPLE_EVERYTHING, Strategies } from '../collector/sampling/rules';
import { checkRulesFile, followRulesFile } from '../collector/sampling/rules-file';
import type { Closable, ServiceContext } from '../service/context';
import { Resources } from '../service/shutdown';
import type { LiveSettings } from './settings/live-settings';
import type { ServerOptions } from './settings/schema';

export interface Sampling extends Closable {
  readonly collector: CollectorSettings['sampling'];
  readonly agentRoutes: Router;
}

/** @param upstream the collector in this process, or a lone agent's way to its collectors */
export async function startSampling(
  context: ServiceContext,
  settings: LiveSettings,
  upstream: { intake?: Intake; collectors?: StrategySource },
): Promise<Sampling> {
  const strategies = new Strategies(SAMPLE_EVERYTHING);
  const running = new Resources();
  let adaptive: AdaptiveProbabilities | undefined;
  let counter: RootCounter | undefined;
  upstream.intake?.onAccepted((spans) => counter?.add(spans));

  async function apply({ samplingFile, samplingTarget }: ServerOptions): Promise<void> {
    await running.close();
    adaptive = samplingTarget ? new AdaptiveProbabilities(samplingTarget, adaptive) : undefined;
    counter = adaptive && new RootCounter();
    if (adaptive && counter) running.add(keepAdapting(context, adaptive, counter));
    const onRules = (rules: Rules): void => {
      strategies.rules = rules;
      strategies.adaptive = adaptive;
    };
    if (!samplingFile) return onRules(adaptive ? NO_RULES : SAMPLE_EVERYTHING);
    const file = { path: resolve(samplingFile), isAdaptive: Boolean(adaptive), onRules };
    running.add(await followRulesFile(context, file));
  }

  await apply(settings.current);
  const names = ['samplingFile', 'samplingTarget'] as const;
  settings.vet(names, ({ samplingFile }) => samplingFile && checkRulesFile(resolve(samplingFile)));
  settings.onChange(names, apply);

  const source = (): StrategySource =>
    settings.current.samplingFile ? strategies : (upstream.collectors ?? strategies);
  return {
    collector: { routes: strategyRoutes(strategies), grpc: strategyGrpc(strategies) },
    agentRoutes: clientRoutes({
      strategyOf: (service) => source().strategyOf(service),
      restrictionsOf: (service) => source().restrictionsOf(service),
    }),
    close: () => running.close(),
  };
}
