import type { Block } from '../block/block';
import { BLOCK_SPANS } from '../block/pack';
import { OpenSegments } from '../segment/open-segments';
import type { SegmentState } from '../segment/reader';
import type { Appended } from '../segment/writer';
import type { Counter, RollupKind } from './kind';
import type { Progress, RollupFile } from './rollup-file';

const MAX_PENDING_BYTES = 8 * 1024 * 1024;

/**
 * Keeps the rollups up to date with the segments. At first it reads the uncounted spans from those;
 * once it has reached their end, it counts the blocks that the writer passes to it.
 */
export class RollupUpdater<List> {
  readonly file: RollupFile<List>;
  readonly #segments: OpenSegments;
  readonly #counter: Counter<List>;
  #progress: Progress;
  #saved: Progress;
  #catchingUp: ReturnType<typeof catchUp> | undefined;
  /** The fingerprints of each row of the tail. */
  #tail: number[][] = [];

  /** @param nowMs the folder's clock */
  constructor(
    kind: RollupKind<List>,
    dataFolder: string,
    maxBytes: number,
    rememberedSpans: number,
    private readonly nowMs: () => number,
  ) {
    // Damage is for queries and the writer to report.
    const ignore = (): void => {};
    this.#segments = new OpenSegments(dataFolder, ignore, ignore);
    this.#counter = kind.newCounter(rememberedSpans);
    this.file = kind.openWriter(kind.path(dataFolder), maxBytes);
    try {
      this.#saved = this.file.progress();
      this.#progress = clampToStore(this.#saved, this.#segments);
    } catch (error) {
      this.close();
      throw error;
    }
    this.#catchingUp = catchUp(this.#segments, this.#counter, this.#progress);
  }

  get isCatchingUp(): boolean {
    return this.#catchingUp !== undefined;
  }

  get isSaturated(): boolean {
    return this.#counter.isSaturated === true;
  }

  get hasWork(): boolean {
    return this.#hasUnsaved || this.#counter.hasMissingParents === true;
  }

  catchUp(hasTime: () => boolean): void {
    while (this.#catchingUp && hasTime()) {
      const step = this.#catchingUp.next();
      this.#progress = step.value;
      if (step.done) {
        this.#tail = step.value.tail;
        this.#catchingUp = undefined;
        this.#segments.close();
      }
      this.#saveIfFull();
    }
  }

  countStored(segment: number, { large, small, lastBlockId, tailRows }: Appended): void {
    if (this.#catchingUp) return; // catching up will reach them
    for (const block of [...large, ...small]) this.#counter.count(block, true);
    this.#tail.push(...small.map((block) => this.#counter.fingerprintsOf(block)));
    this.#tail.splice(0, this.#tail.length - tailRows);
    this.#progress = { segment, block: lastBlockId, tailFingerprints: this.#tail.flat() };
    this.#saveIfFull();
  }

  countUnstored(blocks: readonly Block[]): void {
    for (const block of blocks) this.#counter.count(block, false);
    this.#saveIfFull();
  }

  fetchParents(hasTime: () => boolean): void {
    // Until then, a parent in the store may be one that is still to be counted.
    if (!this.#catchingUp) this.#counter.fetchParents?.(this.#segments, hasTime);
  }

  save(): void {
    if (!this.#hasUnsaved) return;
    this.file.save(this.#counter.lists(), this.#progress, this.nowMs());
    this.#counter.clear();
    this.#saved = this.#progress;
  }

  close(): void {
    this.#segments.close();
    this.file.close();
  }

  get #hasUnsaved(): boolean {
    const [now, then] = [this.#progress, this.#saved];
    return (
      this.#counter.pendingBytes > 0 || now.segment !== then.segment || now.block !== then.block
    );
  }

  #saveIfFull(): void {
    if (this.#counter.pendingBytes > MAX_PENDING_BYTES) this.save();
  }
}

function endOf(segments: OpenSegments, number: number): SegmentState {
  return segments.with(number, (segment) => segment.state()) ?? { lastBlockId: 0, tail: [] };
}

/**
 * Brings a new counter up to the end of the store, a block at a step. It first reads the latest
 * spans that were counted before, so that their parents, children and copies are still known. Each
 * step gives the progress that may be saved. Spans may be appended between steps; the last step
 * sees them all, and returns the fingerprints of each row of the tail.
 */
function* catchUp(
  segments: OpenSegments,
  counter: Counter<unknown>,
  saved: Progress,
): Generator<Progress, Progress & { tail: number[][] }> {
  function* blocks(number: number, first: number, last: number): Generator<Block> {
    for (let id = first; id <= last; id++) {
      const block = segments.with(number, (segment) => segment.block(id));
      if (!block) return;
      yield block;
    }
  }

  const replayed: Iterable<Block>[] = [];
  let left = Math.ceil(counter.capacity / BLOCK_SPANS);
  for (const number of segments.list().filter((each) => each <= saved.segment)) {
    if (left < 0) break;
    const { lastBlockId, tail } =
      number === saved.segment ? { lastBlockId: saved.block, tail: [] } : endOf(segments, number);
    replayed.unshift(blocks(number, Math.max(1, lastBlockId - left + 1), lastBlockId), tail);
    left -= lastBlockId;
  }
  for (const some of replayed) {
    for (const block of some) {
      counter.replay(block);
      yield saved;
    }
  }
  if (left < 0) counter.assumeOlderSpans?.();

  if (saved.tailFingerprints.length > 0) {
    const fingerprints = new Set(saved.tailFingerprints);
    const { lastBlockId, tail } = endOf(segments, saved.segment);
    for (const some of [tail, blocks(saved.segment, saved.block + 1, lastBlockId)]) {
      for (const block of some) {
        counter.replay(block, fingerprints);
        yield saved;
      }
    }
  }

  for (let progress = saved; ; ) {
    const { segment } = progress;
    const end = endOf(segments, segment);
    if (progress.block < end.lastBlockId) {
      for (const block of blocks(segment, progress.block + 1, end.lastBlockId)) {
        counter.count(block, true);
        progress = { ...progress, block: progress.block + 1 };
        yield progress;
      }
      progress = { ...progress, block: end.lastBlockId };
      continue;
    }
    for (const block of end.tail) counter.count(block, true);
    const next = segments.list().findLast((number) => number > segment);
    if (next === undefined) {
      const tail = end.tail.map((block) => counter.fingerprintsOf(block));
      return { ...progress, tailFingerprints: tail.flat(), tail };
    }
    progress = { segment: next, block: 0, tailFingerprints: [] };
  }
}

/** A power cut or a person may have removed spans that were counted. Their ids will be reused. */
function clampToStore(saved: Progress, segments: OpenSegments): Progress {
  const [newest = 0] = segments.list();
  if (saved.segment < newest) return saved;
  const end = endOf(segments, newest);
  if (saved.segment === newest && saved.block <= end.lastBlockId) return saved;
  return { segment: newest, block: end.lastBlockId, tailFingerprints: [] };
}
