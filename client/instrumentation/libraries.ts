import { CLIENTS } from './clients/index';
import { DATABASES } from './databases/index';
import { HTTP } from './http/index';
import type { Library } from './library';
import { ModuleTargets } from './loading/module-report';
import { LOGS } from './logs/index';
import { MESSAGING } from './messaging/index';
import { MODELS } from './models/index';
import { SERVERS } from './servers/index';

/** Everything that `register` traces. */
export const LIBRARIES: readonly Library[] = [
  ...HTTP,
  ...SERVERS,
  ...CLIENTS,
  ...DATABASES,
  ...MESSAGING,
  ...MODELS,
  ...LOGS,
];

/** A new one for each build, since it caches versions. */
export function libraryTargets(): ModuleTargets {
  return new ModuleTargets(LIBRARIES.flatMap(({ modules }) => modules ?? []));
}
