import type { RequestHandler } from 'express';
import { type Access, Denial } from '../access/access';
import { attemptOf, PLAIN_REFUSALS, refuse } from '../access/http-guards';

/** Whether it is `*`, or an origin that may have `*` in place of a part: `https://*.example.com`. */
export function isOriginPattern(text: string): boolean {
  return text === '*' || /^[a-z][a-z\d+.-]*:\/\/[^\s/?#@]+$/i.test(text);
}

/** Lets pages of these origins post. Those of any other are refused, with the way to allow them. */
export function allowOrigins(access: Access, patterns: readonly string[]): RequestHandler {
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
      return refuse(PLAIN_REFUSALS, response, denial);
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
