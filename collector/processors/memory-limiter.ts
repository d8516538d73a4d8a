import { TooLargeError } from '../../proto/decode-error';
import type { Span } from '../../proto/span';
import { resourceBytes, scopeBytes } from '../../proto/span-size';
import { DEFAULT_LIMITS, type Limits } from '../../proto/truncator';
import { noteGarbage } from '../../service/heap';
import { type Processor, type Transport, Unavailable } from './processor';

/** The most that may wait for a commit. A single batch is let in whatever its size. */
const MAX_PENDING_BYTES = 16 * 1024 * 1024;
/** A smaller request is decoded even if it is then refused, so that its spans can be counted. */
const LARGE_REQUEST_BYTES = 1024 * 1024;
/** Decoded spans take at least this many times their size on the wire. */
const DECODED_GROWTH = 2;

/** Memory for one request body that is still arriving. */
export interface Reservation {
  /** Throws `Unavailable` if all bodies together would take too much. */
  grow(bytes: number): void;
  release(): void;
}

/** Applies backpressure: bounds the memory of arriving bodies, and of batches that await a commit. */
export class MemoryLimiter {
  /**
   * A sender's batch may wait for a peer, and a peer's batch never does. With one limit for both,
   * two full collectors would each refuse what the other needs to get rid of.
   */
  readonly #pending = { senders: { bytes: 0 }, peers: { bytes: 0 } };
  #arrivingBytes = 0;

  constructor(
    private readonly limits: () => Limits,
    private readonly maxPendingBytes = MAX_PENDING_BYTES,
  ) {}

  get maxArrivingBytes(): number {
    return 2 * Math.max(this.limits().maxBodyBytes, DEFAULT_LIMITS.maxBodyBytes);
  }

  /** @param reject is called before the body is read if too much is pending, which saves decoding it */
  reserve(transport: Transport, reject: () => never): Reservation {
    let reserved = 0;
    return {
      grow: (bytes) => {
        const isFull = this.#pendingOf(transport).bytes > this.maxPendingBytes;
        if (isFull || this.#arrivingBytes + bytes > this.maxArrivingBytes) reject();
        reserved += bytes;
        this.#arrivingBytes += bytes;
      },
      release: () => {
        this.#arrivingBytes -= reserved;
        noteLargeRequest(reserved);
        reserved = 0;
      },
    };
  }

  mayDecode(transport: Transport, wireBytes: number): boolean {
    return wireBytes <= LARGE_REQUEST_BYTES || this.#fits(transport, wireBytes);
  }

  readonly processor: Processor = (batch, { onDone }) => {
    const pending = this.#pendingOf(batch.transport);
    if (!this.#fits(batch.transport, batch.wireBytes)) {
      throw new Unavailable(
        'The collector has too many spans waiting to be stored. Send the batch again.',
        'overload',
      );
    }
    let counted = 0;
    const growTo = (bytes: number): void => {
      pending.bytes += Math.max(0, bytes - counted);
      counted = Math.max(counted, bytes);
    };
    growTo(batch.wireBytes);
    onDone(() => {
      pending.bytes -= counted;
      noteLargeRequest(counted, DECODED_GROWTH);
    });
    return { ...batch, memory: { growTo } };
  };

  #fits(transport: Transport, wireBytes: number): boolean {
    const { bytes } = this.#pendingOf(transport);
    return bytes === 0 || bytes + wireBytes <= this.maxPendingBytes;
  }

  #pendingOf(transport: Transport): { bytes: number } {
    return transport === 'peer' ? this.#pending.peers : this.#pending.senders;
  }
}

/** It is noted later, since the caller still refers to the body or its spans. */
function noteLargeRequest(bytes: number, growth = 1): void {
  if (bytes > LARGE_REQUEST_BYTES) setImmediate(noteGarbage, growth * bytes);
}

/** About how many spans share one copy of their resource and scope in a store. */
const SPANS_PER_COPY = 512;

/**
 * A request has each resource and scope once, but a store repeats them. One of 8 MB ahead of 250,000
 * tiny spans would become 4 GB. Throws if the copies would take more than `maxBytes`.
 */
export function checkRepeatedBytes(spans: readonly Span[], maxBytes: number): void {
  let bytes = 0;
  for (let index = 1; index < spans.length; index++) {
    const { resource, scope } = spans[index];
    const previous = index % SPANS_PER_COPY === 0 ? undefined : spans[index - 1];
    if (resource !== previous?.resource) bytes += resourceBytes(resource);
    if (scope !== previous?.scope) bytes += scopeBytes(scope);
    if (bytes > maxBytes)
      throw new TooLargeError('too many spans share a very large resource or scope');
  }
}
