import type { IncomingMessage } from 'node:http';
import type { Span } from '../../span/span';
import { type HttpConventions, tagMethod } from './conventions';
import { redactUrl } from './redact-url';

/** What is known of a request as it arrives. */
export function tagRequest(
  span: Span,
  conventions: HttpConventions,
  request: IncomingMessage,
  method: string,
  rawUrl: string,
): void {
  const url = redactUrl(rawUrl);
  const { socket } = request;
  const address = socket?.remoteAddress?.replace(/^::ffff:/, '');
  tagMethod(span, conventions, method);
  if (conventions.old) {
    span.setTag('http.url', url);
    if (address) span.setTag(address.includes(':') ? 'peer.ipv6' : 'peer.ipv4', address);
  }
  if (!conventions.stable) return;
  const queryAt = url.indexOf('?');
  span.setAttributes({
    'url.path': queryAt < 0 ? url : url.slice(0, queryAt),
    'url.query': queryAt < 0 ? undefined : url.slice(queryAt + 1),
    'url.scheme': socket && 'encrypted' in socket ? 'https' : 'http',
    'client.address': address,
    'server.port': socket?.localPort,
    'network.protocol.version': request.httpVersion === '2.0' ? '2' : request.httpVersion,
  });
}
