import type { EventEmitter } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Frame } from '../../scope-manager';
import { logError } from '../../span/record-error';
import type { Span } from '../../span/span';
import type { Tracer } from '../../tracer';
import { type EventWatcher, emitInFrame, incomingFrame } from '../frames';
import { redactUrl } from './redact-url';

/** The span of one incoming request, from its arrival until it is answered or its client leaves. */
export class ServerSpan implements EventWatcher {
  readonly frame: Frame;
  component = 'http';
  /** Asked at the end of a sampled request, for a framework that does not say when it routes. */
  findRoute: (() => string | undefined) | undefined = undefined;
  #route: string | undefined = undefined;
  #hasFailed = false;
  #isDescribed = false;
  // Read now, because routers and method overrides rewrite both.
  readonly #method: string;
  readonly #url: string;

  constructor(
    readonly tracer: Tracer,
    readonly span: Span,
    private readonly request: IncomingMessage & { originalUrl?: string },
    private readonly response: ServerResponse,
  ) {
    this.frame = incomingFrame(span);
    this.#method = request.method ?? 'HTTP';
    this.#url = request.originalUrl ?? request.url ?? '';
    // At the start, so that a sampler which has put off its decision sees the tags.
    if (span.isRecording()) this.#describe();
    emitInFrame(request, tracer, this.frame, this);
    emitInFrame(response, tracer, this.frame, this);
  }

  setRoute(route: string | undefined): void {
    if (route === undefined || route === this.#route) return;
    // A name that the application has chosen stays.
    const ourName = this.#route === undefined ? this.#method : `${this.#method} ${this.#route}`;
    this.#route = route;
    if (this.span.operationName === ourName) this.span.setOperationName(`${this.#method} ${route}`);
  }

  /** Only the first error is recorded: each layer of a framework may pass the same one on. */
  fail(error: unknown): void {
    if (this.#hasFailed) return;
    this.#hasFailed = true;
    logError(this.span, error);
  }

  /** After the listeners, so that they can still add to the span. */
  afterEvent(emitter: EventEmitter, event: string | symbol): void {
    const { request, response } = this;
    if (emitter === response) {
      // HTTP/2's response also emits `finish` when its stream is reset.
      if (event === 'finish') this.finish(response.writableEnded !== false || !request.aborted);
      else if (event === 'close') this.finish(false);
    } else if (event === 'close' && response.socket === null && request.socket?.destroyed) {
      // A pipelined response that is still waiting for the socket is never told that it has gone.
      this.finish(false);
    }
  }

  finish(hasResponded: boolean): void {
    const { span } = this;
    if (span.durationUs >= 0) return;
    try {
      if (span.isRecording()) this.#describeEnd(hasResponded);
      // Frameworks answer 4xx by throwing, and that is no failure of the server.
      const { statusCode } = this.response;
      if (!hasResponded || statusCode >= 500 || (this.#hasFailed && statusCode < 400))
        span.setTag('error', true);
    } catch (error) {
      this.tracer.diagnostics.error('Could not describe a response', error);
    }
    span.finish();
  }

  #describe(): void {
    this.#isDescribed = true;
    const { span } = this;
    span.setTag('http.method', this.#method).setTag('http.url', redactUrl(this.#url));
    const address = this.request.socket?.remoteAddress;
    if (!address) return;
    if (address.startsWith('::ffff:')) span.setTag('peer.ipv4', address.slice('::ffff:'.length));
    else span.setTag(address.includes(':') ? 'peer.ipv6' : 'peer.ipv4', address);
  }

  #describeEnd(hasResponded: boolean): void {
    const { span, response } = this;
    if (!this.#isDescribed) {
      // `sampling.priority` has brought the span back since its start.
      span.setTag('span.kind', 'server');
      this.#describe();
    }
    this.setRoute(this.findRoute?.());
    span.setTag('component', this.component);
    if (this.#route !== undefined) span.setTag('http.route', this.#route);
    if (hasResponded || response.headersSent) span.setTag('http.status_code', response.statusCode);
    if (!hasResponded) span.setTag('http.aborted', true);
  }
}
