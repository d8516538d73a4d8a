import { randomInt } from 'node:crypto';
import { hexToInt32 } from '../../proto/ids';

/** What is kept of a span. A key is 64 bits that stand for a trace id and a span id together. */
export const enum Field {
  KeyHigh,
  KeyLow,
  ParentKeyHigh,
  ParentKeyLow,
  /** Differs between spans that share a key, but is the same for duplicates of one span. */
  Fingerprint,
  Minute,
  /** Numbers of `NodeNames`. */
  Service,
  Peer,
  /** `Flag`s, its kind in the lowest three bits, and the bucket of its duration in the high half. */
  Flags,
  /** The number of the service that is taken to have called it. */
  Caller,
  /** A number of `NodeNames.environmentNumberOf`. */
  Environment,
  /** See `setDuration`. */
  DurationHigh,
  DurationLow,
  NextOfKey,
  NextOfParent,
  Count,
}

export const enum Flag {
  Failed = 1 << 3,
  HasParent = 1 << 4,
  /** Zipkin's flag on a span that has its caller's id. */
  Shared = 1 << 5,
  /** Another span stands for the same call, so this one no longer counts toward its peer. */
  Superseded = 1 << 6,
  /** Read back from the store because a child needs it. Its own calls are already counted. */
  Fetched = 1 << 7,
  /** As in `CallTags`. */
  ReadsMessages = 1 << 8,
  /** As in `Peer`. */
  PeerIsAddress = 1 << 9,
  /** The client's span that called it has failed, as after a timeout. */
  CallerFailed = 1 << 10,
}

export const KIND_MASK = 7;
/**
 * The kind of what stands for a consumer's link: a copy of the consumer, as a child of its producer.
 * It counts as a call, but not as a span. ClickHouse stores this number.
 */
export const LINK_KIND = 6;
export const NONE = -1;

/**
 * The latest spans, each a run of `Field.Count` integers in `fields`, and known by where that
 * begins. They can be found by their own key and by their parent's. The two hash tables chain spans
 * from newest to oldest by their numbers in order of arrival, so nothing is ever taken out: a chain
 * simply ends at a number that is too old.
 */
export class SpanRing {
  readonly fields: Int32Array;
  /** Means nothing. It keeps the compiler from dropping the reads of `prefetch`. */
  prefetched = 0;
  readonly #byKey: Int32Array;
  readonly #byParent: Int32Array;
  readonly #mask: number;
  /** Random, so that no sender can choose ids that all fall into one chain. */
  readonly #factor = randomInt(2 ** 31) | 1;
  #newest = 0;
  #size = 0;

  /** @param capacity a power of two */
  constructor(readonly capacity: number) {
    this.fields = new Int32Array(capacity * Field.Count);
    this.#byKey = new Int32Array(capacity);
    this.#byParent = new Int32Array(capacity);
    this.#mask = capacity - 1;
  }

  /** The span that the next `add` will overwrite. */
  get leaving(): number {
    return this.#size < this.capacity ? NONE : ((this.#newest + 1) & this.#mask) * Field.Count;
  }

  /** Copies in the span that begins at `from` in `source`. */
  add(source: Int32Array, from: number): number {
    const { fields } = this;
    this.#newest = (this.#newest + 1) | 0;
    if (this.#size < this.capacity) this.#size++;
    const at = (this.#newest & this.#mask) * Field.Count;
    for (let field = 0; field < Field.NextOfKey; field++) fields[at + field] = source[from + field];
    fields[at + Field.NextOfKey] = this.#link(this.#byKey, at + Field.KeyHigh);
    if (fields[at + Field.Flags] & Flag.HasParent) {
      fields[at + Field.NextOfParent] = this.#link(this.#byParent, at + Field.ParentKeyHigh);
    }
    return at;
  }

  /** The newest span with this key, or with `after`, the next older one. */
  withKey(high: number, low: number, after = NONE): number {
    const link =
      after === NONE ? this.#byKey[this.#slot(high, low)] : this.fields[after + Field.NextOfKey];
    return this.#follow(link, high, low, Field.KeyHigh, Field.NextOfKey);
  }

  childOf(high: number, low: number, after = NONE): number {
    const link =
      after === NONE
        ? this.#byParent[this.#slot(high, low)]
        : this.fields[after + Field.NextOfParent];
    return this.#follow(link, high, low, Field.ParentKeyHigh, Field.NextOfParent);
  }

  /**
   * Reads what the lookups of these keys will read first. The ring is larger than the CPU's caches, and
   * in short loops the misses overlap, where a lookup at a time would wait for each.
   * @param keys pairs of a high and a low word
   */
  prefetch(keys: Int32Array): void {
    const { fields } = this;
    const links = new Int32Array(keys.length);
    for (let at = 0; at < keys.length; at += 2) {
      const slot = this.#slot(keys[at], keys[at + 1]);
      links[at] = this.#byKey[slot];
      links[at + 1] = this.#byParent[slot];
    }
    let sum = 0;
    for (let at = 0; at < links.length; at++) {
      const first = (links[at] & this.#mask) * Field.Count;
      sum ^= fields[first] ^ fields[first + Field.NextOfParent];
    }
    this.prefetched = sum;
  }

  #follow(first: number, high: number, low: number, key: Field, next: Field): number {
    const { fields } = this;
    for (let link = first; (this.#newest - link) >>> 0 < this.#size; ) {
      const at = (link & this.#mask) * Field.Count;
      if (fields[at + key] === high && fields[at + key + 1] === low) return at;
      link = fields[at + next];
    }
    return NONE;
  }

  /** Puts the newest span at the head of its chain, and returns the rest of that. */
  #link(heads: Int32Array, keyAt: number): number {
    const slot = this.#slot(this.fields[keyAt], this.fields[keyAt + 1]);
    const age = (this.#newest - heads[slot]) >>> 0;
    heads[slot] = this.#newest;
    // An expired link must stay expired, even after the sequence numbers wrap around.
    return (this.#newest - (age > 0 && age < this.#size ? age : this.capacity)) | 0;
  }

  #slot(high: number, low: number): number {
    return scramble(Math.imul(scramble(high ^ this.#factor), this.#factor) + low) & this.#mask;
  }
}

/** A negative duration counts as none. */
export function setDuration(fields: Int32Array, durationUs: number): void {
  const counted = Math.max(0, durationUs);
  fields[Field.DurationHigh] = counted / 2 ** 32;
  fields[Field.DurationLow] = counted;
}

export function durationUsAt(fields: Int32Array, at: number): number {
  return fields[at + Field.DurationHigh] * 2 ** 32 + (fields[at + Field.DurationLow] >>> 0);
}

/** Hashes the trace's part of a key, from the four 32-bit words of its id. */
export function hashTraceId(wordOf: (word: number) => number): [high: number, low: number] {
  let [high, low] = [0, 1];
  for (let word = 0; word < 4; word++) {
    high = scramble(high ^ low ^ wordOf(word));
    low = scramble(low + high);
  }
  return [high, low];
}

/** Writes the key of a span that is known by its ids, at `KeyHigh` or `ParentKeyHigh`. */
export function setKey(fields: Int32Array, at: Field, traceId: string, spanId: string): void {
  const [high, low] = hashTraceId((word) => hexToInt32(traceId, 8 * word));
  fields[at] = high ^ hexToInt32(spanId, 0);
  fields[at + 1] = low ^ hexToInt32(spanId, 8);
}

/** Every bit of the result depends on every bit of the word. */
export function scramble(word: number): number {
  let mixed = Math.imul(word ^ (word >>> 16), 0x21f0aaad);
  mixed = Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97);
  return mixed ^ (mixed >>> 15);
}
