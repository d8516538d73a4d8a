import type { IncomingMessage } from 'node:http';
import type { Request, RequestHandler } from 'express';
import type { Sender } from './latest-failures';
import { maskPath } from './mask-secrets';
import type { RejectionListener } from './rejections';

/** OpenTelemetry's SDKs send their other signals to the same address by default. */
const NOT_FOR_SPANS = /\/(health|metrics|logs|profiles)\/?$/i;

export function senderOf(request: Request): Sender {
  return {
    address: request.res?.locals.peer ?? request.socket.remoteAddress,
    userAgent: request.headers['user-agent'],
  };
}

/** Tells an export from a browser's visit, a health check or a scrape, which lose no spans. */
export function mayCarrySpans(method: string, path: string): boolean {
  return /^(POST|PUT|PATCH)$/.test(method) && !NOT_FOR_SPANS.test(path);
}

export function isExport(request: Request): boolean {
  return mayCarrySpans(request.method, request.path) && hasBody(request);
}

function hasBody({ headers }: IncomingMessage): boolean {
  return Number(headers['content-length']) > 0 || headers['transfer-encoding'] !== undefined;
}

export function describeRequest({ method, path }: Pick<Request, 'method' | 'path'>): string {
  return `${method} ${maskPath(path)}`;
}

/**
 * For a port that has other work, such as the UI's. It reports the exports that no route took, and
 * leaves the responses as they are. Mount it after the routes that take spans.
 */
export function watchStrayExports(
  onRejection: RejectionListener,
  protocol: string,
  advice: string,
): RequestHandler {
  return (request, response, next) => {
    if (!isExport(request) || !namesSpans(request)) return next();
    const reason = `${describeRequest(request)}. ${advice}`;
    const sender = senderOf(request);
    // With tokens, an unknown path is refused before it is looked up. Under /api it may be a query.
    const statuses = /^\/api\/v3\//i.test(request.path) ? [404, 405] : [401, 403, 404, 405];
    response.on('finish', () => {
      if (!statuses.includes(response.statusCode)) return;
      onRejection({ protocol, cause: 'wrong_path', reason, sender });
    });
    next();
  };
}

/** An exporter that is given a bare address as its whole URL posts to `/`. */
function namesSpans({ path, headers }: Request): boolean {
  return (
    /^\/$|\/(traces?|spans?)\/?$/i.test(path) ||
    /protobuf|thrift/i.test(headers['content-type'] ?? '')
  );
}
