import { changesFor, defaultPort } from '../../middleware/http/client-span';
import { methodAttributes, withoutBrackets } from '../../middleware/http/conventions';
import { redactUrl } from '../../middleware/http/redact-url';
import { type HeaderEntry, withChanges } from '../../propagation/header-merger';
import type { Hooks } from '../hooks';
import type { Operation } from '../operation';

export interface OutgoingRequest {
  readonly method: string;
  readonly origin: URL;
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
      .set('url.full', redactUrl(/^https?:/.test(path) ? path : origin.origin + path))
      .set('server.address', withoutBrackets(origin.hostname))
      .set('server.port', Number(origin.port) || defaultPort(origin.protocol));
  }
  const changes = changesFor(hooks.tracer, operation.span, headers, path);
  return { operation, headers: withChanges(headers, changes) };
}

export function setResponseStatus(operation: Operation, status: unknown): void {
  if (typeof status !== 'number' || status < 101) return;
  operation.set('http.response.status_code', status);
  if (status >= 400) operation.markFailed(String(status));
}
