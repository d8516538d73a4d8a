import type { IncomingHttpHeaders } from 'node:http';
import { isIP } from 'node:net';
import { Denial } from './access';

// What keeps a web page of another site away from a server that its visitor can reach.

/** Nobody can register a name under these, so no site can point one at this machine. */
const PRIVATE_NAME = /^[\w-]+$|\.(localhost|local|localdomain|internal|svc|consul|home\.arpa)$/;

interface RequestHead {
  readonly method: string;
  readonly headers: IncomingHttpHeaders;
}

export function isLoopback(host: string | undefined): boolean {
  return host === undefined || /^(localhost|(::ffff:)?127(\.\d+){3}|::1)$/i.test(host);
}

/**
 * Against DNS rebinding, in which a site's own name comes to stand for this machine, and its pages
 * count as of the same origin. The name in `Host` gives that away.
 *
 * @param allowsNonBrowsers lets through what cannot come from a browser, whatever name it used
 */
export function checkHost(
  { headers }: RequestHead,
  allowedHosts: readonly string[],
  allowsNonBrowsers: boolean,
): Denial | undefined {
  const name = nameIn(headers.host ?? 'localhost');
  if (isIP(name) || PRIVATE_NAME.test(name) || isListed(name, allowedHosts)) return undefined;
  // A page can change this header, but cannot take it away.
  if (allowsNonBrowsers && headers['accept-language'] === undefined) return undefined;
  return new Denial(
    'host',
    'This server has no tokens, so it answers only to names that it knows. ' +
      'If this one is yours, pass it to --allowed-host.',
  );
}

/** Another site may link to a page. It may not post, or load anything for itself. */
export function checkOrigin(
  { method, headers }: RequestHead,
  allowedHosts: readonly string[],
): Denial | undefined {
  const { origin, host, 'sec-fetch-site': site, 'x-forwarded-host': forwarded } = headers;
  // Browsers send Sec-Fetch-Site only to HTTPS and to loopback. Elsewhere, Origin has to do.
  if (site === 'same-origin' || site === 'none') return undefined;
  if (site && method === 'GET' && headers['sec-fetch-mode'] === 'navigate') return undefined;
  if (!site && origin === undefined) return undefined;
  const authority = origin?.replace(/^https?:\/\//, '') ?? '';
  const own = [host, ...String(forwarded ?? '').split(/, */)].filter(Boolean);
  // A pattern may cover a whole domain, whose other sites are not ours.
  if (!site && (own.includes(authority) || allowedHosts.includes(authority))) return undefined;
  return new Denial(
    'origin',
    'Pages of another origin may not use this server. ' +
      'A proxy before it must pass on Host, or set X-Forwarded-Host.',
  );
}

function nameIn(host: string): string {
  return host
    .toLowerCase()
    .replace(/\.?(:\d*)?$/, '')
    .replace(/^\[(.*)\]$/, '$1');
}

function isListed(name: string, patterns: readonly string[]): boolean {
  return patterns.some((each) => (each[0] === '*' ? name.endsWith(each.slice(1)) : name === each));
}
