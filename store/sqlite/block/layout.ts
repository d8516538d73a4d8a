/**
 * A few hundred spans, column by column, because like values side by side compress far better than
 * whole spans. This layout is part of the segment format: see docs/reference/storage.md.
 */
export interface PackedBlock {
  readonly spanCount: number;
  /**
   * What is random is kept apart and never compressed. In order: each distinct trace id (8 or 16
   * bytes), each span's id, the ids of parents outside the block, each link's two ids. Then a run of
   * bits: the low bits of the times, column by column, and the digits that values end in.
   */
  readonly ids: Uint8Array;
  /**
   * `FORMAT_TAG`, the length of the ids without the bits, and the columns. Then the texts, the keys,
   * and the bytes of the heads.
   */
  readonly body: Uint8Array;
}

/** No block of format 1 begins with it. */
export const FORMAT_TAG = 0;

/** Every column is a run of integers. "Text" means an index into the block's distinct texts. */
export const enum Column {
  // One for each distinct trace id.
  TraceIdBytes,

  // One for each span.
  /** 0 for a trace that is new to the block, otherwise how many distinct traces back it is. */
  Trace,
  /** See `Parent`. */
  Parent,
  /** 1 when the span has the next resource, 0 when it has that of the span before it. */
  NextResource,
  NextScope,
  NameText,
  Kind,
  StatusCode,
  StatusMessageText,
  TraceStateText,
  Flags,
  EventCount,
  LinkCount,
  DroppedAttributes,
  DroppedEvents,
  DroppedLinks,

  // One for each resource, scope, event and link.
  ServiceText,
  ResourceSchemaText,
  ResourceDropped,
  ScopeNameText,
  ScopeVersionText,
  ScopeSchemaText,
  ScopeDropped,
  EventNameText,
  EventDropped,
  LinkTraceStateText,
  LinkFlags,
  LinkDropped,

  /**
   * One for each list of attributes: an index into the distinct shapes, which are runs of keys. The
   * lists stand in the order in which a span brings them: its resource's and its scope's if those
   * are new, its own, its events', its links'.
   */
  Shape,
  /** One for each distinct shape, and one for each key in those. */
  ShapeLength,
  ShapeKey,

  // One for each distinct key: how many attributes have it, and how many distinct values those have.
  KeyUses,
  KeyValues,

  /**
   * One for each attribute, key by key: 0 for the key's next distinct value, otherwise 1 more than an
   * index into those.
   */
  Value,

  /*
   * One for each distinct value, key by key. A text is a head and the hex digits that it ends in, so
   * "/orders/4711" and "/orders/90210" share the head "/orders/". Any other value is all head, as OTLP
   * encodes it.
   */
  /** 0 for the next head, otherwise 1 more than an index into the heads. */
  ValueHead,
  /** 0 for a value that is no text, otherwise 1 more than its number of digits. */
  ValueDigits,
  /** One for each head. */
  HeadBytes,

  /*
   * Times. Their low bits are noise, so a column holds only each one's sign and number of bits. The
   * bits below the highest are in `ids`.
   */
  /** Since the start of the span before it. */
  StartUs,
  /** The nanoseconds past the microsecond: all zero, and so free, from most senders. */
  StartNanos,
  /** Since the span's start. */
  EndUs,
  EndNanos,
  EventUs,
  EventNanos,

  Count,
  FirstTime = StartUs,
}

export const enum Parent {
  None = 0,
  /** The next of the parents outside the block. */
  Outside = 1,
  /** From here up: a span id of the block, by its zigzag-coded distance from this span's own. */
  Known = 2,
}

/** A text with a longer head, or with fewer or more digits than these, is all head. */
export const MAX_HEAD_LENGTH = 128;
export const MIN_DIGITS = 4;
export const MAX_DIGITS = 64;
