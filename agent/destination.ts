import type { Span } from '../proto/span';

/** Where the agent's batches go: collectors over the network, or one in the same process. */
export interface Destination {
  /** Puts a batch into the form in which it will wait and be sent. */
  pack(spans: Span[], wireBytes: number): Parcel;
  /** Ends the sends that are under way. */
  abort(): void;
}

/** One whose batches are OTLP, and so can wait on disk. */
export interface EncodingDestination extends Destination {
  parcelOf(body: Buffer, spanCount: number): Parcel;
}

export interface Parcel {
  readonly spanCount: number;
  /** What it counts for against the bound on the queue. */
  readonly sizeBytes: number;
  readonly body?: Buffer;
  /**
   * One try. It never rejects.
   *
   * @param isToBlame what draws a `suspicion` is then refused, and the rest of the batch delivered
   */
  send(isToBlame?: boolean): Promise<Outcome>;
}

export type Outcome =
  /** The destination has decided for good: it took all but `refusedSpans`. */
  | { readonly type: 'answered'; readonly refusedSpans: number; readonly reason: string }
  | {
      readonly type: 'retry';
      readonly reason: string;
      readonly afterMs?: number;
      readonly suspicion?: Suspicion;
    };

/** The failure may be the endpoint's or the batch's, as with a 500. */
export interface Suspicion {
  /** When an endpoint that answered so last took a batch, by `performance.now()`; 0 for never. */
  readonly lastTookAtMs: number;
}
