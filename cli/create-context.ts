import { mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { isatty } from 'node:tty';
import { isMainThread } from 'node:worker_threads';
import type { Registry } from 'prom-client';
import { Access, type DenialCause } from '../service/access/access';
import { appendAudit } from '../service/access/audit';
import { isLoopback } from '../service/access/cross-site';
import type { Scope } from '../service/access/tokens';
import type { ServiceContext, Tls } from '../service/context';
import { LatestFailures } from '../service/failures/latest-failures';
import { type RejectionListener, recordRejections } from '../service/failures/rejections';
import { createLog, type Log } from '../service/log';
import { MetricFactory } from '../service/metrics';
import { logWarnings } from '../service/process-warnings';
import type { Resources } from '../service/shutdown';
import { StartupError } from '../service/startup-error';
import { PemFiles, readPems } from '../service/tls/pem-files';
import type { LiveSettings } from './settings/live-settings';
import type { ServerOptions } from './settings/schema';
import { accessRulesOf } from './settings/schema/access';
import { listeningPemsOf, outgoingPemsOf } from './settings/schema/tls';
import { reasonOf } from './terminal/terminal';

/**
 * What the parts on one thread share.
 * @param relayRejection for a thread whose rejections another one records
 */
export async function createContext(
  started: Resources,
  settings: LiveSettings,
  { metrics, isReady }: Pick<ServiceContext, 'metrics' | 'isReady'>,
  onDenial: DenialListener,
  relayRejection?: RejectionListener,
): Promise<ServiceContext> {
  const { host, portOffset } = settings.current;
  const log = logOf(settings);
  logWarnings(log);
  // Each thread follows the same files, and one is enough to log their changes.
  const filesLog = isMainThread ? log : log.child({}, { level: 'silent' });
  const tls = await startTls(started, settings, filesLog, metrics);
  const access = startAccess(settings, log, onDenial);
  const failures = new LatestFailures(() => access.audit.rules.secrets);
  const onRejection = relayRejection ?? recordRejections({ log, metrics, failures });
  return { log, metrics, failures, onRejection, host, portOffset, access, tls, isReady };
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

export type DenialListener = (scope: Scope, cause: DenialCause) => void;

const ADVISED_LENGTH = 16;
/** Of the tokens in docs/guides/security.md. */
const EXAMPLE_PREFIX = 'REPLACE-WITH';

function startAccess(settings: LiveSettings, log: Log, onDenial: DenialListener): Access {
  const access = new Access(log, onDenial);
  const apply = (options: ServerOptions): void => {
    access.rules = accessRulesOf(options);
  };
  checkAuditFile(settings.current);
  apply(settings.current);
  settings.validate(['auditFile'], checkAuditFile);
  // A file that is half written, or a key that is mistakenly cut out, must not open the server.
  settings.validate(['authTokens'], ({ authTokens }) => {
    if (authTokens.length > 0 || access.isOpen) return;
    throw new Error('It has no tokens left. Turning access control off takes a restart.');
  });
  settings.onChange(['authTokens', 'authRateLimit', 'allowedHost', 'auditFile'], apply);
  return access;
}

export function countDenials(metrics: Registry): DenialListener {
  const refused = new MetricFactory(metrics, 'access').counter(
    'refused',
    'Requests refused for their token, rate, certificate, host name or origin.',
    'scope',
    'cause',
  );
  return (scope, cause) => refused.inc({ scope, cause });
}

/** Now, and whenever the tokens change. It is for a process with a collector or the UI. */
export function warnOfWeakAccess(log: Log, settings: LiveSettings): void {
  const warn = (options: ServerOptions): void => {
    // The warning about an open server has a level that only "silent" hides.
    const level = options.authTokens.length === 0 ? 'error' : 'warn';
    for (const warning of accessWarnings(options)) log[level](warning);
  };
  warn(settings.current);
  settings.onChange(['authTokens'], warn);
}

export function accessWarnings({ host, authTokens }: ServerOptions): string[] {
  if (authTokens.length === 0 && !isLoopback(host)) {
    return [
      `NO TOKENS ARE SET, and Spanline listens on ${host}: anybody who can reach it can use it, ` +
        'and read every trace. Set auth.tokens, as docs/guides/security.md shows.',
    ];
  }
  return authTokens
    .filter(({ token }) => token.length < ADVISED_LENGTH || token.startsWith(EXAMPLE_PREFIX))
    .map(({ name }) => `The token "${name}" is easy to guess. Use "openssl rand -hex 24".`);
}

function checkAuditFile({ auditFile }: ServerOptions): void {
  if (!auditFile) return;
  try {
    // It may be the data folder, which is made later.
    mkdirSync(dirname(auditFile), { recursive: true });
    appendAudit(auditFile, '');
  } catch (error) {
    throw new StartupError(`audit.file (${auditFile}) cannot be written: ${reasonOf(error)}.`);
  }
}

/** Rejects with a `StartupError` if the settings do not go together, or a file cannot be used. */
export async function checkTls(options: ServerOptions): Promise<void> {
  if (options.tlsClientCa && !options.tlsCert) {
    throw new StartupError('tls.clientCa needs TLS. Set tls.cert and tls.key too.');
  }
  if (options.tlsClientCa && options.singlePort) {
    throw new StartupError(
      "tls.clientCa is for the collector's ports, which --single-port leaves shut.",
    );
  }
  await readPems(listeningPemsOf(options));
  await readPems(outgoingPemsOf(options));
}

async function startTls(
  started: Resources,
  settings: LiveSettings,
  log: Log,
  metrics: Registry,
): Promise<Tls> {
  const first = settings.current;
  await checkTls(first);
  const modeOf = ({ tlsCert, tlsClientCa }: ServerOptions): string => `${!tlsCert} ${!tlsClientCa}`;
  settings.validate(['tlsCert', 'tlsClientCa'], (next) => {
    if (modeOf(next) === modeOf(first)) return;
    throw new Error('Turning TLS or client certificates on or off takes a restart.');
  });

  const sides = [
    [listeningPemsOf, ['tlsCert', 'tlsKey', 'tlsClientCa']],
    [outgoingPemsOf, ['tlsClientCert', 'tlsClientKey', 'tlsCa']],
  ] as const;
  const followed: PemFiles[] = [];
  for (const [sourcesOf, names] of sides) {
    const files = started.add(new PemFiles(log));
    await files.follow(sourcesOf(first));
    settings.validate(names, (next) => readPems(sourcesOf(next)));
    settings.onChange(names, (next) => files.follow(sourcesOf(next)));
    followed.push(files);
  }
  new MetricFactory(metrics, 'tls').gauge(
    'files_valid',
    '1, or 0 while a certificate or key file is bad and the last good one is in use.',
    () => (followed.every(({ isValid }) => isValid) ? 1 : 0),
  );
  return { listening: followed[0], outgoing: followed[1], plainPorts: first.tlsExcept };
}
