import type { Database } from 'better-sqlite3';
import type { Block } from '../block/block';
import type { OpenSegments } from '../segment/open-segments';
import type { RollupFile } from './rollup-file';

/**
 * One of the files of counts that are kept beside the segments. Each has a counter and a progress of
 * its own, so each is rebuilt by itself if it is missing or damaged.
 */
export interface RollupKind<List> {
  /** What falls behind if counting fails, as the subject of a sentence in the plural. */
  readonly title: string;
  readonly shareOfDisk: number;
  path(dataFolder: string): string;
  /** Only a writer makes the file; until then a reader gets undefined. */
  open(path: string, access: 'read' | 'write'): Database | undefined;
  openWriter(path: string, maxBytes: number): RollupFile<List>;
  newCounter(rememberedSpans: number): Counter<List>;
}

/** Counts each span of the blocks that it is given, once. */
export interface Counter<List> {
  /** How many of the latest spans it remembers. */
  readonly capacity: number;
  /** About what its unsaved counts take in memory. It is 0 only if there are none. */
  readonly pendingBytes: number;
  /** Whether a new counter may do better. */
  readonly isSaturated?: boolean;
  readonly hasMissingParents?: boolean;
  count(block: Block, isStored: boolean): void;
  /** Remembers spans without counting them again. With `only`, just those with these fingerprints. */
  replay(block: Block, only?: ReadonlySet<number>): void;
  fingerprintsOf(block: Block): number[];
  /** The unsaved counts. */
  lists(): Iterable<List>;
  clear(): void;
  /** Is called when the store holds older spans than those that were replayed. */
  assumeOlderSpans?(): void;
  fetchParents?(segments: OpenSegments, hasTime: () => boolean): void;
}
