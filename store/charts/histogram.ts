import type { ByteWriter } from '../../proto/bytes/byte-writer';

/*
 * Durations fall into buckets that each span a factor of 2^(1/20), so the middle of a bucket is
 * within 1.75% of all that is in it. The buckets are part of the format of the rollups.
 */
export const BUCKETS_PER_DOUBLING = 20;
/** Bucket 0 is for no time at all, and the last for 2^64 ns. */
const BUCKET_COUNT = 64 * BUCKETS_PER_DOUBLING + 2;

const MIDDLES_US = Float64Array.from({ length: BUCKET_COUNT }, (_, bucket) =>
  bucket === 0 ? 0 : Number((2 ** ((bucket - 1) / BUCKETS_PER_DOUBLING) / 1000).toPrecision(4)),
);

export function bucketOf(durationNs: number): number {
  if (durationNs < 1) return 0;
  return Math.min(BUCKET_COUNT - 1, 1 + Math.round(Math.log2(durationNs) * BUCKETS_PER_DOUBLING));
}

export function middleUsOf(bucket: number): number {
  return MIDDLES_US[bucket];
}

/** What `Histogram.write` has written: for each bucket in use, the step to it and its count. */
export interface PackedHistogram {
  readonly bytes: Uint8Array;
  readonly start: number;
  readonly end: number;
}

export class Histogram {
  readonly #counts = new Float64Array(BUCKET_COUNT);
  #lowest = BUCKET_COUNT;
  #highest = -1;

  add(bucket: number, count: number): void {
    this.#counts[bucket] += count;
    if (bucket < this.#lowest) this.#lowest = bucket;
    if (bucket > this.#highest) this.#highest = bucket;
  }

  /** Charts spend most of their time here, so the varints are decoded inline. */
  addPacked({ bytes, start, end }: PackedHistogram, sign: 1 | -1 = 1): void {
    const counts = this.#counts;
    let bucket = 0;
    for (let at = start; at < end; ) {
      const isFirst = at === start;
      let step = bytes[at++];
      if (step > 127) step += (bytes[at++] - 1) * 128;
      let count = bytes[at++];
      for (let scale = 128; bytes[at - 1] > 127; scale *= 128) count += (bytes[at++] - 1) * scale;
      bucket += step;
      counts[bucket] += sign * count;
      if (isFirst && bucket < this.#lowest) this.#lowest = bucket;
    }
    if (bucket > this.#highest) this.#highest = Math.min(bucket, BUCKET_COUNT - 1);
  }

  /** A bucket with a negative count is treated as empty, here and below. */
  get total(): number {
    let total = 0;
    for (let bucket = this.#lowest; bucket <= this.#highest; bucket++) {
      if (this.#counts[bucket] > 0) total += this.#counts[bucket];
    }
    return total;
  }

  /** The sum of the durations, to within 2%. */
  get estimatedTotalUs(): number {
    let totalUs = 0;
    for (let bucket = this.#lowest; bucket <= this.#highest; bucket++) {
      if (this.#counts[bucket] > 0) totalUs += this.#counts[bucket] * MIDDLES_US[bucket];
    }
    return Math.round(totalUs);
  }

  /** Appends a duration and a count for each bucket in use. */
  appendTo(numbers: number[]): void {
    for (let bucket = this.#lowest; bucket <= this.#highest; bucket++) {
      if (this.#counts[bucket] > 0) numbers.push(MIDDLES_US[bucket], this.#counts[bucket]);
    }
  }

  write(writer: ByteWriter): void {
    for (let bucket = this.#lowest, previous = 0; bucket <= this.#highest; bucket++) {
      if (this.#counts[bucket] <= 0) continue;
      writer.varint32(bucket - previous);
      writeCount(writer, this.#counts[bucket]);
      previous = bucket;
    }
  }

  /** The least duration that this share of the `total` does not exceed. NaN if it is empty. */
  quantileUs(share: number, total: number): number {
    // In floating point, 0.07 × 100 is slightly more than 7.
    let left = Math.max(1, Math.ceil(share * total - 1e-9));
    for (let bucket = this.#lowest; bucket <= this.#highest; bucket++) {
      if (this.#counts[bucket] > 0) left -= this.#counts[bucket];
      if (left <= 0) return MIDDLES_US[bucket];
    }
    return Number.NaN;
  }

  clear(): void {
    this.#counts.fill(0, this.#lowest, this.#highest + 1);
    this.#lowest = BUCKET_COUNT;
    this.#highest = -1;
  }
}

export function writeCount(writer: ByteWriter, count: number): void {
  writer.varint64(Math.floor(count / 2 ** 32), count | 0);
}
