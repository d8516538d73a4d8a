import { watchFastifyApps } from '../../middleware/frameworks/fastify';
import type { Library } from '../library';

/** Fastify announces each app on a diagnostics channel, so it needs no module to be hooked. */
export const fastify: Library = {
  name: 'fastify',
  start: (hooks) => hooks.whileOn(watchFastifyApps),
};
