import type { PackedBlock } from './block/layout';
import { lockFolder } from './folder-lock';
import { createSegment, listSegments, openSegment, segmentPath } from './segment/file';
import { SegmentWriter } from './segment/writer';

export interface FolderWriterOptions {
  readonly dataFolder: string;
  /** The next write after a segment reaches this size or age starts a new one. */
  readonly maxSegmentBytes: number;
  readonly maxSegmentAgeMs: number;
}

/** Writes to the newest segment of a data folder. It blocks, so it runs on its own thread. */
export class FolderWriter {
  readonly #lock: { close(): void };
  #number = 0;
  #segment: SegmentWriter | undefined;

  constructor(private readonly options: FolderWriterOptions) {
    const { dataFolder } = options;
    this.#lock = lockFolder(dataFolder);
    try {
      // Refuses a folder that holds a newer format, before it writes anything.
      for (const number of listSegments(dataFolder)) {
        openSegment(segmentPath(dataFolder, number), 'read').close();
        this.#number = number;
      }
      if (this.#number > 0)
        this.#segment = new SegmentWriter(segmentPath(dataFolder, this.#number));
    } catch (error) {
      this.#lock.close();
      throw error;
    }
  }

  append(blocks: readonly PackedBlock[]): void {
    this.#currentSegment().append(blocks);
  }

  close(): void {
    this.#segment?.close();
    this.#lock.close();
  }

  #currentSegment(): SegmentWriter {
    const { dataFolder, maxSegmentBytes, maxSegmentAgeMs } = this.options;
    if (this.#segment) {
      const ageMs = Date.now() - this.#segment.createdMs;
      if (this.#segment.sizeBytes < maxSegmentBytes && ageMs < maxSegmentAgeMs)
        return this.#segment;
      this.#segment.finish();
      this.#segment.close();
      this.#segment = undefined;
    }
    const path = segmentPath(dataFolder, this.#number + 1);
    createSegment(path, Date.now());
    this.#number++;
    this.#segment = new SegmentWriter(path);
    return this.#segment;
  }
}
