import type { Chart, ChartQuery, Edge, Minutes } from '../../analysis/graph/chart-types';
import type { Span } from '../../proto/span';
import { ANY_SPAN, type SpanFilter } from '../../query-language/evaluate';
import type { TraceSort, TraceSummary } from '../../query-language/trace-summary';
import type { RankedFilter, SortKey } from '../core';
import { distinctOperations } from '../generic/results';
import {
  type NewMatches,
  type Operation,
  type PageRequest,
  StoreError,
  type StoreListener,
  type TagRequest,
  type TagTexts,
  type TracePage,
} from '../store';
import { Archive } from './archive';
import { FolderScan } from './folder-scan';
import { RollupReader } from './rollups/reader';
import { BlockMatchers } from './search/block-matcher';
import type { Progress } from './search/continuation';
import { newMatches, type SnapshotRequest } from './search/new-matches';
import { searchPage, sortKeys } from './search/ranked-scan';
import { currentSnapshot, type Snapshot, viewOf } from './search/snapshot';
import { tagTexts } from './search/tag-texts';
import { TraceResolver } from './search/trace-resolver';
import { OpenSegments } from './segment/open-segments';
import {
  BlockBuffer,
  BlockCollector,
  packTraces,
  type TransferredTraces,
  unpackTraces,
} from './trace-transfer';

export type Query = Exclude<keyof FolderReader, 'run' | 'close' | 'sawDamage'>;

export interface QueryCall {
  readonly query: Query;
  readonly parameters: unknown[];
  /** Set to 1 when the result is no longer needed. It is checked before each block. */
  readonly cancellation?: Int32Array;
}

const NO_LIMIT = Number.MAX_SAFE_INTEGER;
const BLOCK_CACHE_BYTES = 48 * 1024 * 1024;

/** Answers queries from a data folder. It blocks, so it runs on its own thread. */
export class FolderReader {
  /** Whether something damaged has been skipped since the last `run` began. */
  sawDamage = false;
  readonly #segments: OpenSegments;
  readonly #archive: Archive;
  readonly #rollups: RollupReader;
  /** The caller bounds these: see the export route. */
  readonly #scans = new Map<number, Generator<Span[] | string[], undefined>>();

  constructor(dataFolder: string, report: StoreListener) {
    const noteDamage = (): void => {
      this.sawDamage = true;
    };
    const noteAndReport: StoreListener = (event) => {
      if (event.type === 'damaged') noteDamage();
      report(event);
    };
    this.#segments = new OpenSegments(dataFolder, noteAndReport, noteDamage, BLOCK_CACHE_BYTES);
    this.#archive = new Archive(dataFolder, noteAndReport);
    this.#rollups = new RollupReader(dataFolder, noteDamage);
    // Refuses a newer format now, not at the first query.
    this.#segments.each(() => {});
    this.#archive.lastBlockId();
  }

  /** The entry point for other threads. */
  async run(call: QueryCall): Promise<{ result: unknown; sawDamage: boolean }> {
    const { query, parameters, cancellation } = call;
    this.sawDamage = false;
    this.#segments.checkpoint = () => {
      if (cancellation && Atomics.load(cancellation, 0) === 1) throw new Error('cancelled');
    };
    const result = await Reflect.apply(this[query], this, parameters);
    return { result, sawDamage: this.sawDamage };
  }

  services(limit = NO_LIMIT): string[] {
    let names: string[] = [];
    this.#segments.each((segment) => {
      names = [...new Set([...names, ...segment.services(limit)])].sort().slice(0, limit);
    });
    return names;
  }

  operations(service: string, limit = NO_LIMIT): Operation[] {
    let operations: Operation[] = [];
    this.#segments.each((segment) => {
      operations = distinctOperations(operations.concat(segment.operations(service, limit)), limit);
    });
    return operations;
  }

  traces(traceIds: readonly string[], limit = NO_LIMIT): TransferredTraces {
    const collector = new BlockCollector(traceIds, limit);
    const buffer = new BlockBuffer(collector);
    if (traceIds.length !== 1) buffer.release();
    this.#segments.each((segment) =>
      segment.visitTraces(traceIds, (block) => buffer.collect(block)),
    );
    const stored = buffer.blocksToTransfer();
    if (stored && this.#archive.merge(traceIds[0], []).length === 0) {
      return { stored, traceId: traceIds[0], limit };
    }
    buffer.release();
    return packTraces(traceIds.map((id) => this.#archive.merge(id, collector.spansOf(id))));
  }

  tracesAt(snapshot: Snapshot, traceIds: readonly string[], limit = NO_LIMIT): TransferredTraces {
    const collector = new BlockCollector(traceIds, limit);
    for (const { number, lastBlockId, unindexed } of viewOf(this.#segments, snapshot).segments) {
      this.#segments.with(number, (segment) => {
        for (const id of segment.blocksOfTraces(traceIds, lastBlockId))
          collector.collect(segment.cachedBlock(id));
      });
      for (const { block, rows } of unindexed) collector.collect(block, rows);
    }
    return packTraces(traceIds.map((traceId) => collector.spansOf(traceId)));
  }

  sortKeys(request: RankedFilter & { limit: number }, progress?: Progress): Promise<SortKey[]> {
    return sortKeys(this.#segments, request, progress);
  }

  searchPage(request: PageRequest, progress?: Progress): Promise<TracePage> {
    return searchPage(this.#segments, request, progress);
  }

  summary(traceId: string, sort: TraceSort): TraceSummary | undefined {
    const blocks = new BlockMatchers(this.#segments, ANY_SPAN.where);
    const resolver = new TraceResolver(blocks, viewOf(this.#segments), { ...ANY_SPAN, sort });
    return resolver.summaryWith(traceId, this.#archive.merge(traceId, []));
  }

  tagTexts(request: TagRequest & { key?: string }): TagTexts {
    return tagTexts(this.#segments, request);
  }

  snapshot(): Snapshot {
    return currentSnapshot(this.#segments);
  }

  newMatches(request: SnapshotRequest): NewMatches {
    return newMatches(this.#segments, request);
  }

  graph(minutes: Minutes): Edge[] {
    return this.#rollups.graph(minutes);
  }

  chart(query: ChartQuery): Chart {
    return this.#rollups.chart(query);
  }

  archive(traceId: string): boolean {
    const [spans] = unpackTraces(this.traces([traceId]));
    if (spans.length > 0) this.#archive.add(spans);
    return spans.length > 0;
  }

  /** Without a filter the pages hold spans, and with one, trace ids. The caller picks the key. */
  startScan(key: number, filter?: SpanFilter): void {
    const scan = new FolderScan(this.#segments, this.#archive);
    this.#scans.set(key, filter ? scan.traceIds(filter) : scan.spans());
  }

  /** A page may be empty: each takes little time, so that other queries can run in between. */
  nextPage(key: number): Span[] | string[] | undefined {
    const scan = this.#scans.get(key);
    if (!scan) throw new StoreError("The store's thread was restarted during the scan.");
    return scan.next().value;
  }

  endScan(key: number): void {
    this.#scans.get(key)?.return(undefined);
    this.#scans.delete(key);
  }

  close(): void {
    for (const key of this.#scans.keys()) this.endScan(key);
    this.#segments.close();
    this.#archive.close();
  }
}
