import type { Span } from '../proto/span';

/** Where the agent's batches go: collectors over the network, or one in the same process. */
export interface Destination {
  /** Puts a batch into the form in which it will wait and be sent. */
  pack(spans: Span[], wireBytes: number): OutgoingBatch;
  /** Aborts the requests in flight. */
  abort(): void;
}

/** One whose batches are OTLP, and so can wait on disk. */
export interface EncodingDestination extends Destination {
  fromBody(body: Buffer, spanCount: number): OutgoingBatch;
}

export interface OutgoingBatch {
  readonly spanCount: number;
  /** What it counts for against the bound on the queue. */
  readonly sizeBytes: number;
  readonly body?: Buffer;
  /**
   * One attempt. It never rejects.
   *
   * @param isPoison bisects the batch, drops the spans that cause an ambiguous failure, and delivers the rest
   */
  send(isPoison?: boolean): Promise<Outcome>;
}

export type Outcome =
  /** The destination has decided for good: it took all but `refusedSpans`. */
  | { readonly type: 'answered'; readonly refusedSpans: number; readonly reason: string }
  | {
      readonly type: 'retry';
      readonly reason: string;
      readonly afterMs?: number;
      readonly ambiguous?: AmbiguousFailure;
    };

/** The failure may be the endpoint's or the batch's, as with a 500. */
export interface AmbiguousFailure {
  /** When an endpoint that answered so last accepted a batch, by `performance.now()`; 0 for never. */
  readonly lastSuccessAtMs: number;
}
