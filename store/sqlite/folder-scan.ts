import Database from 'better-sqlite3';
import type { Span } from '../../proto/span';
import { ANY_SPAN, passes, type SpanFilter } from '../../query-language/evaluate';
import type { Archive } from './archive';
import type { Block } from './block/block';
import { searchExpression } from './index/terms';
import { boundsOfFilter } from './search/block-queue';
import type { OpenSegments } from './segment/open-segments';
import type { SegmentState } from './segment/reader';

/**
 * One pass over a data folder as it is now, a block to a page. Nothing but a tail ever changes, so
 * it keeps the tail and the last block's id, and needs no long transaction that would hold up the
 * writer's checkpoints. Only the newest segment has a tail.
 */
export class FolderScan {
  readonly #lastArchivedId: number;
  /** Oldest first: retention deletes those next, and an import then keeps the order of arrival. */
  readonly #snapshots: (SegmentState & { number: number })[] = [];

  constructor(
    private readonly segments: OpenSegments,
    private readonly archive: Archive,
  ) {
    this.#lastArchivedId = archive.lastBlockId();
    segments.each((segment, number) => this.#snapshots.unshift({ ...segment.state(), number }));
  }

  *spans(): Generator<Span[], undefined> {
    yield* this.archive.pages(this.#lastArchivedId);
    for (const block of this.#segmentBlocks(ANY_SPAN)) {
      yield this.archive.missing(block.spans(), this.#lastArchivedId);
    }
  }

  *traceIds(filter: SpanFilter): Generator<string[], undefined> {
    // A database with no name is a temporary file behind a small cache, so memory stays bounded.
    const seen = new Database('');
    try {
      seen.exec('CREATE TABLE seen (trace_id TEXT PRIMARY KEY) WITHOUT ROWID; BEGIN');
      const insert = seen.prepare('INSERT OR IGNORE INTO seen VALUES (?)');
      const unseen = (ids: string[]): string[] => ids.filter((id) => insert.run(id).changes > 0);
      for (const spans of this.archive.pages(this.#lastArchivedId)) {
        const match = spans.find((span) => passes(span, filter));
        yield unseen(match ? [match.traceId] : []); // an archived block is of one trace
      }
      for (const block of this.#segmentBlocks(filter))
        yield unseen(matchingTraceIds(block, filter));
    } finally {
      seen.close();
    }
  }

  /** At least the blocks that have a span that passes the filter. */
  *#segmentBlocks(filter: SpanFilter): Generator<Block> {
    const [expression, bounds] = [searchExpression(filter.where), boundsOfFilter(filter)];
    for (const { number, lastBlockId, tail } of this.#snapshots) {
      const found = this.segments.with(number, (segment) => segment.candidates(expression, bounds));
      for (const id of (found ?? []).filter((each) => each <= lastBlockId)) {
        const block = this.segments.with(number, (segment) => segment.block(id));
        if (!block) break;
        yield block;
      }
      yield* tail;
    }
  }
}

function matchingTraceIds(block: Block, filter: SpanFilter): string[] {
  const found = new Set<string>();
  for (let row = 0; row < block.spanCount; row++) {
    const traceId = block.traceId(row);
    if (!found.has(traceId) && passes(block.span(row), filter)) found.add(traceId);
  }
  return [...found];
}
