import { isSpanError } from '../decode-error';
import { DecodedBatch } from '../decoded-batch';
import { newScope, type Resource } from '../span';
import { firstEventTimeNs, startAt } from './conventions';
import { endpointKey, resourceOf } from './endpoints';
import { toModel } from './to-model';
import type { Endpoint, ZipkinSpan } from './zipkin-span';

/** Gathers the spans of one message, whatever its encoding. */
export class BatchBuilder {
  readonly #batch = new DecodedBatch();
  readonly #resources = new Map<string, Resource>();
  readonly #scope = newScope();

  add(sources: readonly ZipkinSpan[]): void {
    for (const source of sources) {
      this.#batch.add(toModel(source, this.#resourceOf(source.local), this.#scope));
    }
  }

  /** Adds what `read` gives, or counts one span as rejected if that throws a `DecodeError`. */
  tryAdd(read: () => readonly ZipkinSpan[]): void {
    try {
      this.add(read());
    } catch (error) {
      if (!isSpanError(error)) throw error;
      this.#batch.reject(error.message);
    }
  }

  /**
   * A span is stored and searched by its start. One that has none borrows the best that its message
   * offers, or an old trace would be found at the time of its import.
   */
  finish(): DecodedBatch {
    const { spans } = this.#batch;
    const untimed = spans.filter(({ startTimeNs }) => startTimeNs === 0n);
    if (untimed.length === 0) return this.#batch;
    const starts = new Map<string, bigint>();
    for (const span of spans) {
      const start = span.startTimeNs || firstEventTimeNs(span);
      if (start) starts.set(span.traceId, start).set(span.traceId + span.spanId, start);
    }
    for (const span of untimed) {
      const { traceId, spanId } = span;
      const start = firstEventTimeNs(span) ?? starts.get(traceId + spanId) ?? starts.get(traceId);
      if (start) startAt(span, start);
    }
    return this.#batch;
  }

  #resourceOf(local: Endpoint): Resource {
    const key = endpointKey(local);
    const resource = this.#resources.get(key) ?? resourceOf(local);
    this.#resources.set(key, resource);
    return resource;
  }
}
