import { resolve } from 'node:path';
import type { Router } from 'express';
import { clientRoutes, type StrategySource } from '../../agent/sampling/client-routes';
import type { CollectorSettings } from '../../collector/collector';
import type { Intake } from '../../collector/intake';
import { strategyGrpc, strategyRoutes } from '../../collector/sampling/endpoints';
import {
  NO_RULES,
  type Rules,
  SAMPLE_EVERYTHING,
  Strategies,
} from '../../collector/sampling/rules';
import { checkRulesFile, followRulesFile } from '../../collector/sampling/rules-file';
import type { Closable, ServiceContext } from '../../service/context';
import { Resources } from '../../service/shutdown';
import type { LiveSettings } from '../settings/live-settings';
import type { ServerOptions } from '../settings/schema';
import { Adapting } from './adapting';

interface Sampling extends Closable {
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
  const adapting = upstream.intake && new Adapting(context, upstream.intake);

  async function apply(options: ServerOptions): Promise<void> {
    const { samplingFile } = options;
    await running.close();
    const adaptive = await adapting?.follow(options);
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
    await adapting?.close();
  }

  await apply(settings.current).catch(async (error) => {
    await close();
    throw error;
  });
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
    close,
  };
}
