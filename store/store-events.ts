/** What a store does by itself, or comes upon, for its owner to log and count. */
export type StoreEvent =
  | { readonly type: 'size'; readonly bytes: number }
  /** What is in force, where the store itself keeps that. */
  | { readonly type: 'retention'; readonly retentionMs: number }
  | { readonly type: 'deleted'; readonly cause: 'retention' | 'max_disk'; readonly path: string }
  /** A segment is set aside, and the rollups are made anew. A block or the archive stays. */
  | {
      readonly type: 'damaged';
      readonly part: 'segment' | 'block' | 'archive' | 'rollups';
      readonly path: string;
      readonly reason: string;
    }
  | { readonly type: 'upkeep failed'; readonly reason: string }
  /** Its server does not answer, or has no tables yet. The store goes on trying. */
  | { readonly type: 'unavailable'; readonly reason: string };

export type StoreListener = (event: StoreEvent) => void;
