import type { IncomingMessage, ServerResponse } from 'node:http';
import { FORMAT_HTTP_HEADERS } from 'opentracing';
import { isToken } from '../../propagation/header-text';
import { SpanContext } from '../../span/span-context';
import type { Tracer } from '../../tracer';
import { ServerSpan } from './server-span';

// Registered, so that a copy of this package inside a bundle finds the span that `register` began.
const SERVER_SPAN = Symbol.for('spanline.server-span.v1');
const SERVER_TAGS = { 'span.kind': 'server' };

type TracedRequest = IncomingMessage & { [SERVER_SPAN]?: ServerSpan };

export function serverSpanOf(request: IncomingMessage): ServerSpan | undefined {
  return (request as TracedRequest | undefined)?.[SERVER_SPAN];
}

/**
 * The request's one server span: the first layer to ask starts it, and later ones share it. Never
 * throws; a request that cannot be traced has none.
 */
export function traceRequest(
  tracer: Tracer,
  options: ServerTracingOptions,
  request: TracedRequest,
  response: ServerResponse,
): ServerSpan | undefined {
  try {
    const ignored = options.ignore !== undefined && isIgnored(tracer, options, request);
    let server = request[SERVER_SPAN];
    if (server) {
      join(tracer, server, ignored, request, response);
    } else {
      server = start(tracer, ignored, request, response);
      request[SERVER_SPAN] = server;
    }
    if (options.traceIdHeader !== undefined && !ignored) {
      sendHeader(response, options.traceIdHeader, server.span.context().toTraceId());
    }
    return server;
  } catch (error) {
    tracer.diagnostics.error('Could not trace an incoming request', error);
    return undefined;
  }
}

function start(
  tracer: Tracer,
  ignored: boolean,
  request: IncomingMessage,
  response: ServerResponse,
): ServerSpan {
  // Under an untraced parent no sampler is asked, so health checks do not use up a rate limit.
  const extracted = ignored
    ? SpanContext.untraced()
    : tracer.extract(FORMAT_HTTP_HEADERS, request.headers);
  const childOf = extracted ?? new SpanContext();
  childOf._samplingState.awaitsName = true;
  const span = tracer.startSpan(request.method ?? 'HTTP', {
    childOf,
    tags: SERVER_TAGS,
  });
  const server = new ServerSpan(tracer, span, request, response);
  // The client may have left while an earlier middleware was at work, and no event will come.
  if (response.destroyed) server.finish(response.writableFinished);
  return server;
}

function join(
  tracer: Tracer,
  { span, tracer: firstTracer }: ServerSpan,
  ignored: boolean,
  request: IncomingMessage,
  response: ServerResponse,
): void {
  if (ignored) span.setTag('sampling.priority', 0);
  if (tracer === firstTracer) return;
  tracer.scopeManager.bind(request, span);
  tracer.scopeManager.bind(response, span);
}

function isIgnored(tracer: Tracer, { ignore }: ServerTracingOptions, request: IncomingMessage) {
  try {
    return Boolean(ignore?.(request));
  } catch (error) {
    tracer.diagnostics.error('The ignore option threw an exception', error);
    return false;
  }
}

function sendHeader(response: ServerResponse, name: string, value: string): void {
  if (response.headersSent) return;
  response.setHeader(name, value);
  // Koa removes every header when it answers an error, which is when the id is wanted most.
  const { writeHead } = response;
  response.writeHead = function (this: ServerResponse, ...words: unknown[]) {
    if (!this.headersSent && !this.hasHeader(name)) this.setHeader(name, value);
    return Reflect.apply(writeHead, this, words);
  };
}

export interface ServerTracingOptions {
  /** The name of a response header to put the trace id in, such as `x-trace-id`. By default none. */
  readonly traceIdHeader?: string;
  /** Chooses requests that are not sampled, and neither is the work they start: health checks. */
  readonly ignore?: (request: IncomingMessage) => boolean;
}

/** A mistake throws here, at start, and never during a request. */
export function validateOptions(options: ServerTracingOptions = {}): ServerTracingOptions {
  const { traceIdHeader, ignore } = options;
  if (
    traceIdHeader !== undefined &&
    !(typeof traceIdHeader === 'string' && isToken(traceIdHeader))
  ) {
    throw new TypeError(
      `traceIdHeader must be a header's name, such as 'x-trace-id', not "${String(traceIdHeader)}".`,
    );
  }
  if (ignore !== undefined && typeof ignore !== 'function') {
    throw new TypeError('ignore must be a function that takes a request and returns a boolean.');
  }
  return { traceIdHeader, ignore };
}
