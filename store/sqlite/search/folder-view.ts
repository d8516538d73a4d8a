import type { OpenSegments } from '../segment/open-segments';
import { BEFORE_ALL, type BlockPart, findTail, type Mark, markOf, whole } from './mark';

export interface SegmentView {
  readonly number: number;
  readonly lastBlockId: number;
  /** No span of a block starts after this. */
  readonly maxStartUs: number;
  /** Its other spans, which the index does not lead to. */
  readonly loose: readonly BlockPart[];
}

/** A data folder as it was at a mark, whatever has been written since. */
export interface FolderView {
  readonly mark: Mark;
  /** Newest first. */
  readonly segments: readonly SegmentView[];
}

/** @param given by default, now */
export function viewOf(segments: OpenSegments, given?: Mark): FolderView {
  let mark = given;
  const views: SegmentView[] = [];
  segments.each((segment, number) => {
    if (mark && number > mark.segment) return;
    if (number === given?.segment) {
      const loose = findTail(segment, given);
      const { lastBlockId } = given;
      views.push({ number, lastBlockId, maxStartUs: segment.maxStartUs(), loose });
      return;
    }
    // An older segment has a tail only if it was given up in a hurry, and then that never changes.
    const snapshot = segment.snapshot();
    mark ??= markOf(number, snapshot);
    const { lastBlockId, tail } = snapshot;
    views.push({ number, lastBlockId, maxStartUs: segment.maxStartUs(), loose: tail.map(whole) });
  });
  return { mark: mark ?? BEFORE_ALL, segments: views };
}

export function currentMark(segments: OpenSegments): Mark {
  for (const number of segments.list()) {
    const snapshot = segments.with(number, (segment) => segment.snapshot());
    if (snapshot) return markOf(number, snapshot);
  }
  return BEFORE_ALL;
}
