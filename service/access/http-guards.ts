import { hostname } from 'node:os';
import type { Request, RequestHandler, Response } from 'express';
import type { ServiceContext } from '../context';
import { type Access, type Attempt, type Credentials, Denial } from './access';
import { checkHost, checkOrigin, isLoopback } from './cross-site';
import { type Caller, hasScope, type Scope } from './tokens';

/** What differs between ports. */
export interface AuthPolicy {
  /** Undefined if it needs no token. `path` is in lower case and has no final slash, as Express compares. */
  needs(method: string, path: string): Pick<Attempt, 'scope' | 'isRoutine'> | undefined;
  sessionOf?(request: Request): string | undefined;
  /** Sends the body of a refusal. The status is already set. */
  refuse(response: Response, denial: Denial): void;
}

const SECRET_PARAMETER = /token|secret|password|authorization|api.?key/i;
const CHALLENGE = 'Bearer realm="Spanline"';
const REVOKED_RESPONSE =
  `HTTP/1.1 401 Unauthorized\r\nWWW-Authenticate: ${CHALLENGE}\r\nContent-Type: text/plain\r\n` +
  'Connection: close\r\n\r\nThe token no longer allows this request.\n';

/** Lets no request past without the scope that it needs. Later handlers may ask `callerOf`. */
export function requireTokens({ access }: ServiceContext, policy: AuthPolicy): RequestHandler {
  return async (request, response, next) => {
    const needs = policy.needs(request.method, pathOf(request));
    if (!needs) return next();
    const credentials = {
      authorization: request.headers.authorization,
      session: policy.sessionOf?.(request),
    };
    try {
      const attempt = { ...attemptOf(request, needs.scope), ...needs };
      response.locals.caller = await access.admit(credentials, attempt);
    } catch (error) {
      if (!(error instanceof Denial)) throw error;
      return refuse(policy, response, error);
    }
    if (needs.scope !== 'ingest') endWithToken(response, credentials, needs.scope);
    next();
  };

  /** Ends a request that outlasts its token, as a live tail, an export or a slow search may. */
  function endWithToken(response: Response, credentials: Credentials, scope: Scope): void {
    const check = (): void => {
      const caller = access.identify(credentials);
      if (caller && hasScope(caller, scope)) return;
      // Written to the socket, as Node writes its 408, since the route still holds the response.
      if (!response.headersSent) response.socket?.write(REVOKED_RESPONSE);
      response.destroy();
    };
    if (response.closed) return;
    access.watchers.add(check);
    response.on('close', () => access.watchers.delete(check));
  }
}

interface Exposure {
  /** False where tokens mean nothing, as on the agent's port. */
  readonly hasTokens: boolean;
  /** Whether `allowOrigins` stands behind, and decides which pages may send spans. */
  takesSpans?(method: string, path: string): boolean;
}

export function blockCrossSiteRequests(
  { access, host }: ServiceContext,
  policy: Pick<AuthPolicy, 'refuse'>,
  { hasTokens, takesSpans }: Exposure,
): RequestHandler {
  const ownNames = [hostname(), host ?? 'localhost'].map((name) => name.toLowerCase());
  return (request, response, next) => {
    const { method } = request;
    const isIntake = takesSpans?.(method, pathOf(request)) ?? false;
    // To a plain name, another site's script tag sends nothing that gives it away.
    response.setHeader('X-Content-Type-Options', 'nosniff');
    // A page that has rebound its name has no token. And a browser names the origin of each POST.
    const isSafe = (hasTokens && !access.isOpen) || (isIntake && method === 'POST');
    const { allowedHosts } = access.rules;
    const denial =
      (isSafe
        ? undefined
        : checkHost(request, [...ownNames, ...allowedHosts], !isLoopback(host))) ??
      (isIntake ? undefined : checkOrigin(request, allowedHosts));
    if (!denial) return next();
    refuse(policy, response, access.deny(attemptOf(request, 'read'), denial));
  };
}

export const PLAIN_REFUSALS: Pick<AuthPolicy, 'refuse'> = {
  refuse: (response, { message }) => void response.type('text').end(`${message}\n`),
};

export function callerOf(response: Response): Caller {
  return response.locals.caller;
}

export function attemptOf(request: Request, scope: Scope): Attempt {
  const [, query] = /\?(.*)$/s.exec(request.url) ?? [];
  const parameters = [...new URLSearchParams(query)].map(
    ([name, value]) => `${name}=${SECRET_PARAMETER.test(name) ? '********' : value}`,
  );
  return {
    scope,
    peer: request.res?.locals.peer ?? request.socket.remoteAddress,
    // Not from `url`, which a proxy may send whole, with a password in it.
    action: `${request.method} ${request.path}`,
    detail: parameters.join('&'),
  };
}

export function pathOf(request: Request): string {
  return request.path.toLowerCase().replace(/(.)\/$/, '$1');
}

export function refuse(
  policy: Pick<AuthPolicy, 'refuse'>,
  response: Response,
  denial: Denial,
): void {
  response.status(denial.status).set('Cache-Control', 'no-store');
  // Not Basic, at which a browser would ask for a password and then send it from any page.
  if (denial.status === 401) response.set('WWW-Authenticate', CHALLENGE);
  if (denial.retryAfterSeconds) response.set('Retry-After', String(denial.retryAfterSeconds));
  policy.refuse(response, denial);
}

/** Whether it is `*`, or an origin that may have `*` in place of a part: `https://*.example.com`. */
export function isOriginPattern(text: string): boolean {
  return text === '*' || /^[a-z][a-z\d+.-]*:\/\/[^\s/?#@]+$/i.test(text);
}

/** Lets pages of these origins post. Those of any other are refused, with the way to allow them. */
export function allowOrigins(
  access: Access,
  patterns: readonly string[],
  refusals: Pick<AuthPolicy, 'refuse'>,
): RequestHandler {
  const escaped = patterns.map((pattern) =>
    pattern === '*' ? '.*' : pattern.replace(/[^\w*]/g, '\\$&').replaceAll('*', '[\\w.-]*'),
  );
  const allowed = new RegExp(`^(?:${escaped.join('|')})$`, 'i');
  return (request, response, next) => {
    const { origin } = request.headers;
    if (!origin) return next();
    response.vary('Origin');
    // Refused and not just left without the headers: a browser sends a simple POST before it asks.
    if (origin.length > 300 || !allowed.test(origin)) {
      const reason = 'Pages of this origin may not send spans. Allow it with --cors-origin.';
      const denial = access.deny(attemptOf(request, 'ingest'), new Denial('origin', reason));
      return refuse(refusals, response, denial);
    }
    response.set({
      'Access-Control-Allow-Origin': origin,
      'Access-Control-Expose-Headers': 'Retry-After',
      // sendBeacon always has credentials. No cookie means anything to these ports.
      'Access-Control-Allow-Credentials': 'true',
    });
    if (request.method !== 'OPTIONS') return next();
    response.set({
      'Access-Control-Allow-Methods': 'POST',
      'Access-Control-Allow-Headers': request.headers['access-control-request-headers'] ?? '',
      'Access-Control-Max-Age': '7200',
    });
    response.status(204).end();
  };
}
