// Runs on Node's loader thread, where there are no synchronous hooks.

import type { ModuleTarget } from '../library';
import { type LoadedSource, withReport } from './es-module-source';
import { ModuleTargets } from './module-report';

let targets = new ModuleTargets([]);

export function initialize(all: readonly ModuleTarget[]): void {
  targets = new ModuleTargets(all);
}

export async function load(
  url: string,
  context: object,
  next: (url: string, context: object) => Promise<LoadedSource>,
): Promise<LoadedSource> {
  return withReport(targets, url, await next(url, context));
}
