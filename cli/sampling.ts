import type { Router } from 'express';
import type { CollectorSettings } from '../collector/collector';
import type { Intake } from '../collector/intake';
import type { Closable, ServiceContext } from '../service/context';
import type { ServerOptions } from './options';

export interface Sampling extends Closable {
  readonly collector: CollectorSettings['sampling'];
  readonly agentRoutes: Router;
}

/** @param intake undefined in a process that has only the agent */
export async function startSampling(
  _context: ServiceContext,
  _options: ServerOptions,
  _intake: Intake | undefined,
): Promise<Sampling> {
  const routes = require('express').Router();
  return { collector: { routes, grpc: {} }, agentRoutes: routes, close: async () => {} };
}
