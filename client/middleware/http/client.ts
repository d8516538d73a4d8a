import type { EventEmitter } from 'node:events';
import http, { type ClientRequest, type IncomingMessage, type RequestOptions } from 'node:http';
import https from 'node:https';
import { isOwnTraffic } from '../../own-traffic';
import type { Frame } from '../../scope-manager';
import { recordError } from '../../span/record-error';
import type { Span } from '../../span/span';
import type { Tracer } from '../../tracer';
import { type EventWatcher, emitInFrame } from '../frames';
import { type Interceptor, patchMethod, undoAll } from '../patch';
import { defaultPort, headersFor, startClientSpan, tagDestination } from './client-span';
import { RequestArguments } from './request-arguments';

/**
 * Traces `request` and `get` of `node:http` and `node:https`, and so the libraries built on them.
 * Returns the function that undoes it.
 */
export function instrumentHttpClient(tracer: Tracer): () => void {
  // A library that wraps `get` may call `request` from it, or `http` from `https`.
  let isInsideCall = false;
  const sendTraced: Interceptor = (send, self, words) => {
    const call = isInsideCall || isOwnTraffic() ? undefined : prepare(tracer, words);
    if (!call) return send.apply(self, words);
    let request: ClientRequest;
    isInsideCall = true;
    try {
      request = send.apply(self, call.words) as ClientRequest;
    } catch (error) {
      // Without Node's message, which may quote the argument that it refuses.
      call.span.setTag('error', true).finish();
      throw error;
    } finally {
      isInsideCall = false;
    }
    try {
      if (call.span.isRecording()) describe(call.span, request, call.options);
      new RequestWatcher(tracer, call.span, request).watch();
    } catch (error) {
      tracer.diagnostics.error('Could not trace an outgoing request', error);
    }
    return request;
  };
  return undoAll(
    [http, https].flatMap((module) => [
      patchMethod(module, 'request', sendTraced),
      patchMethod(module, 'get', sendTraced),
    ]),
  );
}

function prepare(tracer: Tracer, words: unknown[]) {
  try {
    const parsed = new RequestArguments(words);
    const span = startClientSpan(tracer, 'http', parsed.options.method);
    return { span, options: parsed.options, words: parsed.withHeaders(headersFor(tracer, span)) };
  } catch (error) {
    tracer.diagnostics.error('Could not trace an outgoing request', error);
    return undefined;
  }
}

function describe(span: Span, request: ClientRequest, options: RequestOptions): void {
  const { protocol, host, path } = request;
  // Node keeps the port of a URL nowhere but in this header.
  const authority = String(
    request.getHeader('host') ?? (options.port ? `${host}:${options.port}` : host),
  );
  const port = options.port || /:(\d+)$/.exec(authority)?.[1] || defaultPort(protocol);
  // To a proxy, the path is the whole URL.
  const url = path.startsWith('/') ? `${protocol}//${authority}${path}` : path;
  tagDestination(span, url, host, options.socketPath ? 0 : Number(port));
}

/** Follows one request to the end of its response. */
class RequestWatcher implements EventWatcher {
  /** The caller's: what it does with the response is no part of the call. */
  readonly #frame: Frame;
  #response: IncomingMessage | undefined = undefined;

  constructor(
    private readonly tracer: Tracer,
    private readonly span: Span,
    private readonly request: ClientRequest,
  ) {
    this.#frame = tracer.scopeManager.frame();
  }

  watch(emitter: EventEmitter = this.request): void {
    emitInFrame(emitter, this.tracer, this.#frame, this);
  }

  /** Before the listeners, which may end the process, or finish the span's parent. */
  beforeEvent(emitter: EventEmitter, event: string | symbol, detail: unknown): void {
    if (event === 'error') this.#finish(detail);
    else if (event === 'close') this.#finish();
    else if (emitter !== this.request) {
      if (event === 'end') this.#finish();
    } else if (event === 'response') {
      this.#response = detail as IncomingMessage;
      this.watch(this.#response);
    } else if (event === 'upgrade' || event === 'connect') {
      this.#response = detail as IncomingMessage;
      this.#finish();
    }
  }

  afterEvent(_emitter: EventEmitter, event: string | symbol): void {
    // A response that nobody reads has no `end`, but a short one has arrived whole by the next turn.
    if (event !== 'response' || this.#response?.readableFlowing !== null) return;
    setImmediate(() => this.#response?.complete && this.#finish());
  }

  #finish(error?: unknown): void {
    const { span } = this;
    if (span.durationUs >= 0) return;
    const status = this.#response?.statusCode ?? 0;
    const isAborted = !this.#response?.complete;
    if (status > 0) span.setTag('http.status_code', status);
    if (isAborted && (status > 0 || error === undefined)) span.setTag('http.aborted', true);
    if (error !== undefined) recordError(span, error);
    else if (isAborted || status >= 500) span.setTag('error', true);
    span.finish();
  }
}
