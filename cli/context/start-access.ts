import { mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Registry } from 'prom-client';
import { Access, type DenialCause } from '../../service/access/access';
import { appendAudit } from '../../service/access/audit';
import { isLoopback } from '../../service/access/cross-site';
import type { Scope } from '../../service/access/tokens';
import type { Log } from '../../service/log';
import { MetricFactory } from '../../service/metrics';
import { StartupError } from '../../service/startup-error';
import type { LiveSettings } from '../settings/live-settings';
import type { ServerOptions } from '../settings/schema';
import { accessRulesOf } from '../settings/schema/access';
import { reasonOf } from '../terminal/terminal';

export type DenialListener = (scope: Scope, cause: DenialCause) => void;

const ADVISED_LENGTH = 16;
/** Of the tokens in docs/guides/security.md. */
const EXAMPLE_PREFIX = 'REPLACE-WITH';

export function startAccess(settings: LiveSettings, log: Log, onDenial: DenialListener): Access {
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
