import { changesFor, defaultPort } from '../../middleware/http/client-span';
import { methodAttributes, withoutBrackets } from '../../middleware/http/conventions';
import { redactUrl } from '../../middleware/http/redact-url';
import { type HeaderEntry, withChanges } from '../../propagation/header-merger';
import type { Hooks } from '../hooks';
import type { Operation } from '../operation';

export interface Origin {
  /** Such as `https://example.com:8443`. */
  readonly text: string;
  readonly address: string;
  readonly port: number;
}

const MAX_CACHED_ORIGINS = 256;
const origins = new Map<string, Origin>();

/** Undefined if it is no URL. */
export function parseOrigin(url: string): Origin | undefined {
  let origin = origins.get(url);
  if (origin || !URL.canParse(url)) return origin;
  const { origin: text, hostname, port, protocol } = new URL(url);
  origin = {
    text,
    address: withoutBrackets(hostname),
    port: Number(port) || defaultPort(protocol),
  };
  if (origins.size >= MAX_CACHED_ORIGINS) origins.clear();
  if (url === text) origins.set(url, origin);
  return origin;
}

export interface OutgoingRequest {
  readonly method: string;
  readonly origin: Origin;
  /** With its query. To a proxy, it is the whole URL. */
  readonly path: string;
  readonly headers: readonly HeaderEntry[];
}

/** Starts the span of an HTTP call, and gives the headers that carry its context. */
export function startHttpCall(
  hooks: Hooks,
  { method, origin, path, headers }: OutgoingRequest,
): { operation: Operation; headers: HeaderEntry[] } {
  const attributes = methodAttributes(method);
  const operation = hooks.startOperation(attributes.length > 1 ? 'HTTP' : method, 'client');
  if (operation.isRecording) {
    for (const [key, value] of attributes) operation.set(key, value);
    operation
      .set('url.full', redactUrl(/^https?:/.test(path) ? path : origin.text + path))
      .set('server.address', origin.address)
      .set('server.port', origin.port);
  }
  const changes = changesFor(hooks.tracer, operation.span, headers, path);
  return { operation, headers: withChanges(headers, changes) };
}

export function setResponseStatus(operation: Operation, status: unknown): void {
  if (typeof status !== 'number' || status < 101) return;
  operation.set('http.response.status_code', status);
  if (status >= 400) operation.markFailed(String(status));
}
