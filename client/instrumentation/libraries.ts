import { CLIENTS } from './clients/index';
import { DATABASES } from './databases/index';
import { NODE_HTTP } from './http/index';
import type { Library } from './library';
import { LOGS } from './logs/index';
import { MESSAGING } from './messaging/index';
import { MODELS } from './models/index';
import { SERVERS } from './servers/index';

/** Everything that `register` traces. */
export const LIBRARIES: readonly Library[] = [
  ...NODE_HTTP,
  ...SERVERS,
  ...CLIENTS,
  ...DATABASES,
  ...MESSAGING,
  ...MODELS,
  ...LOGS,
];
