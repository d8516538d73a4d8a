import type { Span } from '../../proto/span';
import { HashFlags, hashOf } from '../generic/hash-flags';
import { type Archive, fingerprint } from './archive';
import type { Block } from './block/block';
import { TraceIdFilter } from './block/summary';
import { type Snapshot, viewOf } from './search/snapshot';
import type { OpenSegments } from './segment/open-segments';

export interface StoredRows {
  readonly block: Block;
  readonly rows: readonly number[];
}

/** Some spans of the traces that were asked for. */
export type TracePart = StoredRows | Span[];

/** The rest of a segment's blocks bypass the cache, so that a large read does not flush it. */
const MAX_CACHED_BLOCKS = 64;
/** These take 16 MB. A trace with more stored spans is said to have expired ones, the safer error. */
const MAX_COMPARED_SPANS = 2 ** 20;

/** Finds the spans of traces a block at a time, so that a trace of any size can be read. */
export class TraceLookup {
  constructor(
    private readonly segments: OpenSegments,
    private readonly archive: Archive,
  ) {}

  /** The archived spans, and the stored ones that are not among them. */
  *all(traceIds: readonly string[]): Generator<TracePart> {
    // Listed once, or a span that is archived meanwhile would be in neither part.
    const archivedIds = this.#archivedIds(traceIds);
    yield* this.archived(traceIds, archivedIds);
    yield* this.unarchived(traceIds, archivedIds);
  }

  *archived(
    traceIds: readonly string[],
    archivedIds = this.#archivedIds(traceIds),
  ): Generator<TracePart> {
    for (const id of archivedIds) {
      this.segments.checkpoint();
      yield this.archive.spansOf(id);
    }
  }

  *unarchived(
    traceIds: readonly string[],
    archivedIds = this.#archivedIds(traceIds),
  ): Generator<TracePart> {
    const lastArchivedId = archivedIds.reduce((last, id) => Math.max(last, id), 0);
    for (const part of this.#stored(traceIds)) {
      yield lastArchivedId === 0 ? part : this.archive.missing(spansOf(part), lastArchivedId);
    }
  }

  /** Whether an archived span of the trace is in no segment. */
  hasExpiredSpans(traceId: string): boolean {
    if (!this.archive.has(traceId)) return false;
    const stored = new HashFlags(MAX_COMPARED_SPANS);
    for (const spans of pagesOf(this.#stored([traceId]))) {
      for (const span of spans) stored.add(hashOf(fingerprint(span)), 1);
    }
    for (const spans of pagesOf(this.archived([traceId]))) {
      if (spans.some((span) => !stored.get(hashOf(fingerprint(span))))) return true;
    }
    return false;
  }

  /** Only the spans in the snapshot, and no archived ones. */
  *at(snapshot: Snapshot, traceIds: readonly string[]): Generator<TracePart> {
    const filter = new TraceIdFilter(traceIds);
    for (const { number, lastBlockId, unindexed } of viewOf(this.segments, snapshot).segments) {
      const ids = this.segments.with(number, (each) => each.blocksOfTraces(traceIds, lastBlockId));
      yield* this.#sealed(number, ids ?? [], filter);
      for (const { block, rows } of unindexed) {
        yield { block, rows: filter.rowsIn(block).filter((row) => row < rows) };
      }
    }
  }

  #archivedIds(traceIds: readonly string[]): number[] {
    return [...new Set(traceIds)].flatMap((traceId) => this.archive.blocksOf(traceId));
  }

  *#stored(traceIds: readonly string[]): Generator<TracePart> {
    const filter = new TraceIdFilter(traceIds);
    for (const number of this.segments.list()) {
      const found = this.segments.with(number, (segment) => segment.locateTraces(traceIds));
      yield* this.#sealed(number, found?.blockIds ?? [], filter);
      for (const block of found?.tail ?? []) yield { block, rows: filter.rowsIn(block) };
    }
  }

  *#sealed(number: number, ids: Iterable<number>, filter: TraceIdFilter): Generator<TracePart> {
    let count = 0;
    for (const id of ids) {
      const method = count++ < MAX_CACHED_BLOCKS ? 'cachedBlock' : 'block';
      const block = this.segments.with(number, (segment) => segment[method](id));
      if (!block) return; // its segment has been deleted, or is damaged
      yield { block, rows: filter.rowsIn(block) };
    }
  }
}

export function spansOf(part: TracePart): Span[] {
  return Array.isArray(part) ? part : part.rows.map((row) => part.block.span(row));
}

export function* pagesOf(parts: Iterable<TracePart>): Generator<Span[], undefined> {
  for (const part of parts) yield spansOf(part);
}
