/**
 * A block holds a few hundred spans, column by column, because like values side by side compress
 * far better than whole spans. This layout is part of the segment format: see docs/storage.md.
 */
export interface PackedBlock {
  readonly spanCount: number;
  /**
   * Ids are random, so they are kept apart and never compressed. In order: each distinct trace id
   * (8 or 16 bytes), each span's id, the ids of parents outside the block, each link's two ids.
   */
  readonly ids: Uint8Array;
  /** The columns, each behind its length; then the texts; then each key with its values. */
  readonly body: Uint8Array;
}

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
  /** Since the start of the span before it. */
  StartUs,
  /** The nanoseconds past the microsecond: all zero, and so free, from most senders. */
  StartNanos,
  /** Since the span's start. */
  EndUs,
  EndNanos,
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
  /** Since the start of its span. */
  EventUs,
  EventNanos,
  EventDropped,
  LinkTraceStateText,
  LinkFlags,
  LinkDropped,

  /**
   * One for each list of attributes. The lists stand in the order in which a span brings them: its
   * resource's and its scope's if those are new, its own, its events', its links'.
   */
  AttributeCount,

  // One for each attribute.
  /** An index into the block's distinct keys. */
  Key,
  /** 0 for the key's next value, otherwise 1 more than an index into the key's values. */
  Value,

  Count,
}

export const enum Parent {
  None = 0,
  /** The next of the parents outside the block. */
  Outside = 1,
  /** From here up: a span id of the block, by its zigzag-coded distance from this span's own. */
  Known = 2,
}

/** These columns hold differences, which may be negative. */
export function isSigned(column: Column): boolean {
  return column === Column.StartUs || column === Column.EndUs || column === Column.EventUs;
}
