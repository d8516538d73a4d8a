import { resolve } from 'node:path';
import { Router } from 'express';
import { clientRoutes } from '../agent/sampling/client-routes';
import { CollectorStrategies } from '../agent/sampling/collector-strategies';
import type { CollectorSettings } from '../collector/collector';
import type { Intake } from '../collector/intake';
import { AdaptiveProbabilities } from '../collector/sampling/adaptive/adaptive-probabilities';
import { keepAdapting } from '../collector/sampling/adaptive/keep-adapting';
import { RootCounter } from '../collector/sampling/adaptive/root-counter';
import { strategyGrpc, strategyRoutes } from '../collector/sampling/endpoints';
import { NO_RULES, type Rules, SAMPLE_EVERYTHING, Strategies } from '../collector/sampling/rules';
import { followRulesFile } from '../collector/sampling/rules-file';
import type { Closable, ServiceContext } from '../service/context';
import { Resources } from '../service/shutdown';
import type { ServerOptions } from './options/server-options';

export interface Sampling extends Closable {
  readonly collector: CollectorSettings['sampling'];
  readonly agentRoutes: Router;
}

/** @param intake undefined in a process that has only the agent */
export async function startSampling(
  context: ServiceContext,
  { samplingFile, samplingTarget, collector }: ServerOptions,
  intake: Intake | undefined,
): Promise<Sampling> {
  if (collector && !samplingFile) {
    const source = new CollectorStrategies(context, collector);
    return {
      collector: { routes: Router(), grpc: {} },
      agentRoutes: clientRoutes(source),
      close: () => source.close(),
    };
  }

  const adaptive = samplingTarget ? new AdaptiveProbabilities(samplingTarget) : undefined;
  const strategies = new Strategies(adaptive ? NO_RULES : SAMPLE_EVERYTHING, adaptive);
  const running = await Resources.open(async (parts) => {
    if (samplingFile) {
      const onRules = (rules: Rules): void => {
        strategies.rules = rules;
      };
      const file = { path: resolve(samplingFile), isAdaptive: Boolean(adaptive), onRules };
      parts.add(await followRulesFile(context, file));
    }
    if (adaptive && intake) {
      const counter = new RootCounter();
      intake.onAccepted((spans) => counter.add(spans));
      parts.add(keepAdapting(context, adaptive, counter));
    }
  });
  return {
    collector: { routes: strategyRoutes(strategies), grpc: strategyGrpc(strategies) },
    agentRoutes: clientRoutes(strategies),
    close: () => running.close(),
  };
}
