import { isatty } from 'node:tty';
import { isMainThread } from 'node:worker_threads';
import type { ServiceContext } from '../../service/context';
import { createLog, type Log } from '../../service/log';
import type { Resources } from '../../service/shutdown';
import type { LiveSettings } from '../settings/live-settings';
import { type DenialListener, startAccess } from './start-access';
import { startTls } from './start-tls';

/** What the parts on one thread share. */
export async function createContext(
  started: Resources,
  settings: LiveSettings,
  { metrics, isReady }: Pick<ServiceContext, 'metrics' | 'isReady'>,
  onDenial: DenialListener,
): Promise<ServiceContext> {
  const { host, portOffset } = settings.current;
  const log = logOf(settings);
  // Each thread follows the same files, and one is enough to log their changes.
  const filesLog = isMainThread ? log : log.child({}, { level: 'silent' });
  const tls = await startTls(started, settings, filesLog, metrics);
  const access = startAccess(settings, log, onDenial);
  return { log, metrics, host, portOffset, access, tls, isReady };
}

function logOf(settings: LiveSettings): Log {
  const { logLevel, logFormat } = settings.current;
  // Not `process.stderr.isTTY`, which only the main thread has.
  const isTerminal = isatty(2);
  const isColoured = isTerminal && !process.env.NO_COLOR && process.env.TERM !== 'dumb';
  const log = createLog(logLevel, logFormat ?? (isTerminal ? 'text' : 'json'), isColoured);
  settings.onChange(['logLevel'], (options) => {
    log.level = options.logLevel;
  });
  return log;
}
