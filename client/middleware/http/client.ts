import type { EventEmitter } from 'node:events';
import type { RequestOptions } from 'node:http';
import http, { type ClientRequest, type IncomingMessage } from 'node:http';
import https from 'node:https';
import type { Frame } from '../../scope-manager';
import { recordError } from '../../span/record-error';
import type { Span } from '../../span/span';
import type { Tracer } from '../../tracer';
import { type EventWatcher, emitInFrame, isSuppressed } from '../frames';
import { type Interceptor, patchMethod, undoAll } from '../patch';
import { defaultPort, startClientSpan, tagDestination } from './client-span';
import { conventionsOf, tagErrorType, tagStatus } from './conventions';
import { RequestHeaders } from './request-headers';

/**
 * Traces `request` and `get` of `node:http` and `node:https`, and so the libraries built on them.
 * Returns the function that undoes it.
 */
export function instrumentHttpClient(tracer: Tracer): () => void {
  // A library that wraps `get` may call `request` from it, or `http` from `https`.
  let isInsideCall = false;
  const sendTraced: Interceptor = (send, self, args) => {
    const call = isInsideCall || isSuppressed(tracer) ? undefined : prepare(tracer, args);
    if (!call) return send.apply(self, args);
    let request: ClientRequest;
    isInsideCall = true;
    try {
      request = send.apply(self, call.args) as ClientRequest;
    } catch (error) {
      // Without Node's message, which may quote the argument that it refuses.
      call.span.setTag('error', true).finish();
      throw error;
    } finally {
      isInsideCall = false;
    }
    try {
      if (call.span.isRecording()) describe(call.span, request, call.options);
      call.headers.follow(request);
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

/**
 * Starts the span, and copies the arguments with its headers added. They cannot be set on the
 * request afterwards: given a list of headers, or `Expect`, Node writes the head at once.
 * @param args `(url, options?, callback?)`, or the same without the URL
 */
function prepare(tracer: Tracer, args: unknown[]) {
  try {
    const optionsAt = isUrl(args[0]) ? 1 : 0;
    const url = args.slice(0, optionsAt);
    const given = args[optionsAt];
    const rest = args.slice(typeof given === 'function' ? optionsAt : optionsAt + 1);
    // Node also takes options that are properties of a URL object.
    const { method, headers } = (url[0] ?? {}) as RequestOptions;
    const options: RequestOptions = { method, headers, ...(typeof given === 'object' && given) };
    const span = startClientSpan(tracer, 'http', options.method);
    const target = String(options.path ?? url[0] ?? '');
    const merged = new RequestHeaders(tracer, span, options.headers, target);
    const traced = { ...options, headers: merged.asOption() };
    return { span, options, headers: merged, args: [...url, traced, ...rest] };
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
  /** The caller's frame: spans that handle the response are not children of this call. */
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
    // A response that nobody reads has no `end`, but a short one is complete by the next turn.
    if (event !== 'response' || this.#response?.readableFlowing !== null) return;
    setImmediate(() => this.#response?.complete && this.#finish());
  }

  #finish(error?: unknown): void {
    const { span } = this;
    if (span.durationUs >= 0) return;
    const status = this.#response?.statusCode ?? 0;
    const isAborted = !this.#response?.complete;
    const conventions = conventionsOf(this.tracer);
    if (status > 0) tagStatus(span, conventions, status);
    if (isAborted && (status > 0 || error === undefined)) span.setTag('http.aborted', true);
    if (error !== undefined) recordError(span, error);
    else if (isAborted || status >= 500) span.setTag('error', true);
    if (error !== undefined || isAborted) tagErrorType(span, conventions, error);
    else if (status >= 500) tagErrorType(span, conventions, status);
    span.finish();
  }
}

/** Node's own test, which lets in other implementations of URL but not what `url.parse` returns. */
function isUrl(value: unknown): boolean {
  if (typeof value === 'string') return true;
  const { href, protocol, auth, path } = (value ?? {}) as Record<string, unknown>;
  return Boolean(href && protocol) && auth === undefined && path === undefined;
}
