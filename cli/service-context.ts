import { isatty } from 'node:tty';
import type { Registry } from 'prom-client';
import type { ServiceContext } from '../service/context';
import { createLog } from '../service/log';
import type { LiveSettings } from './settings/live-settings';

/** What the parts on one thread share. */
export function createContext(
  settings: LiveSettings,
  metrics: Registry,
  isReady: () => boolean,
): ServiceContext {
  const { host, portOffset, logLevel, logFormat } = settings.current;
  // Not `process.stderr.isTTY`, which only the main thread has.
  const isTerminal = isatty(2);
  const isColoured = isTerminal && !process.env.NO_COLOR && process.env.TERM !== 'dumb';
  const log = createLog(logLevel, logFormat ?? (isTerminal ? 'text' : 'json'), isColoured);
  settings.onChange(['logLevel'], (options) => {
    log.level = options.logLevel;
  });
  return { log, metrics, host, portOffset, isReady };
}
